# Further laws of published kinds, written after the search had been tuned on those of laws.yaml.
results: results-further
applications: []
laws:
  - {name: tr_frechet, parameters: [{name: l, low: -1, high: 1, closed: both}, k, s], cdf: "exp(-(s/x)^k)*(1+l-l*exp(-(s/x)^k))"}
  - {name: tr_lindley, parameters: [{name: l, low: -1, high: 1, closed: both}, t], cdf: "(1-(1+t+t*x)/(1+t)*exp(-t*x))*(1+l*(1+t+t*x)/(1+t)*exp(-t*x))"}
  - {name: tr_loglogistic, parameters: [{name: l, low: -1, high: 1, closed: both}, b, s], cdf: "(1+l)*x^b/(s^b+x^b)-l*(x^b/(s^b+x^b))^2"}
  - {name: tr_gumbel, parameters: [{name: l, low: -1, high: 1, closed: both}, {name: m, low: -inf}, s], cdf: "(1+l)*exp(-exp(-(x-m)/s))-l*exp(-2*exp(-(x-m)/s))", support: [-inf, inf]}
  - {name: cubic_tr_exp, parameters: [{name: l, low: -1, high: 1, closed: both}, r], cdf: "(1-l)*(1-exp(-r*x))+3*l*(1-exp(-r*x))^2-2*l*(1-exp(-r*x))^3"}
  - {name: ap_lomax, parameters: [a, k, s], cdf: "(a^(1-(1+x/s)^(-k))-1)/(a-1)"}
  - {name: mo_gompertz, parameters: [a, b, c], sf: "a*exp(-b/c*(exp(c*x)-1))/(1-(1-a)*exp(-b/c*(exp(c*x)-1)))"}
  - {name: weibull_poisson, parameters: [l, k, s], cdf: "(1-exp(-l*(1-exp(-(x/s)^k))))/(1-exp(-l))"}
  - {name: burr10, parameters: [a, l], cdf: "(1-exp(-(l*x)^2))^a"}
  - {name: exp_chen, parameters: [a, l, b], cdf: "(1-exp(l*(1-exp(x^b))))^a"}
  - {name: sujatha, parameters: [t], cdf: "1-(1+t*x*(t*x+t+2)/(t^2+t+2))*exp(-t*x)"}
  - {name: power_akash, parameters: [a, t], cdf: "1-(1+t*x^a*(t*x^a+2)/(t^2+2))*exp(-t*x^a)"}
  - {name: unit_burr12, parameters: [a, b], cdf: "(1+(-log(x))^b)^(-a)", support: [0, 1]}
  - {name: unit_chen, parameters: [l, b], cdf: "exp(l*(1-exp((-log(x))^b)))", support: [0, 1]}
  - {name: power_normal, parameters: [{name: m, low: -inf}, s, c], sf: "Phi(-(x-m)/s)^c", support: [-inf, inf]}
  - {name: loglogistic3, parameters: [b, s, {name: m, low: -inf}], cdf: "1/(1+((x-m)/s)^(-b))", support: [m, inf]}
  - {name: reversed_weibull, parameters: [{name: m, low: -inf}, s, k], cdf: "exp(-(1-k*(x-m)/s)^(1/k))", support: [-inf, m+s/k]}
  - {name: mix_rayleigh, parameters: [{name: p, high: 1}, a, b], sf: "p*exp(-(x/a)^2)+(1-p)*exp(-(x/b)^2)"}
  - {name: mix_exp_rayleigh, parameters: [{name: p, high: 1}, r, s], sf: "p*exp(-r*x)+(1-p)*exp(-(x/s)^2)"}
  - {name: exp_weibull_risks, parameters: [r, k, s], sf: "exp(-r*x-(x/s)^k)"}
studies:
  - {name: tr_frechet, distribution: tr_frechet, parameters: {l: -0.6, k: 2, s: 50}, n: [20, 100], replicates: 200}
  - {name: tr_lindley, distribution: tr_lindley, parameters: {l: 0.7, t: 0.5}, n: [20, 100], replicates: 200}
  - {name: tr_loglogistic, distribution: tr_loglogistic, parameters: {l: 0.4, b: 3, s: 2}, n: [20, 100], replicates: 200}
  - {name: tr_gumbel, distribution: tr_gumbel, parameters: {l: -0.4, m: 30, s: 4}, n: [20, 100], replicates: 200}
  - {name: cubic_tr_exp, distribution: cubic_tr_exp, parameters: {l: -0.5, r: 0.02}, n: [20, 100], replicates: 200}
  - {name: ap_lomax, distribution: ap_lomax, parameters: {a: 5, k: 2, s: 3}, n: [20, 100], replicates: 200}
  - {name: mo_gompertz, distribution: mo_gompertz, parameters: {a: 0.4, b: 0.05, c: 0.3}, n: [20, 100], replicates: 200}
  - {name: weibull_poisson, distribution: weibull_poisson, parameters: {l: 2, k: 1.8, s: 10}, n: [20, 100], replicates: 200}
  - {name: burr10, distribution: burr10, parameters: {a: 0.3, l: 0.01}, n: [20, 100], replicates: 200}
  - {name: exp_chen, distribution: exp_chen, parameters: {a: 2, l: 0.3, b: 0.5}, n: [20, 100], replicates: 200}
  - {name: sujatha, distribution: sujatha, parameters: {t: 0.2}, n: [20, 100], replicates: 200}
  - {name: power_akash, distribution: power_akash, parameters: {a: 0.4, t: 1}, n: [20, 100], replicates: 200}
  - {name: unit_burr12, distribution: unit_burr12, parameters: {a: 2, b: 1.5}, n: [20, 100], replicates: 200}
  - {name: unit_chen, distribution: unit_chen, parameters: {l: 0.1, b: 0.35}, n: [20, 100], replicates: 200}
  - {name: power_normal, distribution: power_normal, parameters: {m: 10, s: 2, c: 0.6}, n: [20, 100], replicates: 200}
  - {name: loglogistic3, distribution: loglogistic3, parameters: {b: 2.5, s: 3, m: 20}, n: [20, 100], replicates: 200}
  - {name: reversed_weibull, distribution: reversed_weibull, parameters: {m: 5, s: 2, k: 0.3}, n: [20, 100], replicates: 200}
  - {name: mix_rayleigh, distribution: mix_rayleigh, parameters: {p: 0.3, a: 1, b: 5}, n: [20, 100], replicates: 200}
  - {name: mix_exp_rayleigh, distribution: mix_exp_rayleigh, parameters: {p: 0.4, r: 1, s: 6}, n: [20, 100], replicates: 200}
  - {name: exp_weibull_risks, distribution: exp_weibull_risks, parameters: {r: 0.01, k: 4, s: 80}, n: [20, 100], replicates: 200}
