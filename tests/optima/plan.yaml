# What is tried on the laws of cases/laws/laws.yaml.
not_smooth: [changepoint, laplace]
# These are also fitted by the other criteria, and to censored samples.
varied: [tr_weibull, ap_rayleigh, mod_weibull, xgamma, weibull3, cauchy, mix_exp, unit_nh, power_inv_lindley, power_lognormal]
# A second point for each law.
further:
  kw_weibull: {a: 0.6, b: 3, k: 2.5, s: 400}
  kw_lomax: {a: 0.7, b: 3, k: 1, s: 0.05}
  mo_weibull: {a: 0.2, k: 3, s: 1500}
  mo_frechet: {a: 6, k: 0.8, s: 0.01}
  mo_lindley: {a: 0.2, t: 0.02}
  ap_weibull: {a: 0.1, k: 0.7, s: 300}
  ap_rayleigh: {a: 20, s: 0.03}
  ap_invexp: {a: 0.1, s: 500}
  oll_weibull: {a: 2.5, k: 0.8, s: 0.02}
  oll_normal: {a: 2, m: -300, s: 40}
  tl_exp: {a: 0.4, r: 0.002}
  tl_lomax: {a: 0.6, k: 0.7, s: 200}
  tr_weibull: {l: -0.5, k: 3.5, s: 1000}
  tr_rayleigh: {l: 0.8, s: 0.01}
  sin_weibull: {k: 0.5, s: 5000}
  cos_frechet: {k: 0.6, s: 0.003}
  tan_exp: {r: 0.0005}
  arcsin_exp: {r: 3000}
  beta_rayleigh: {a: 0.5, b: 0.6, s: 150}
  gamma_lomax: {a: 0.6, k: 1.2, s: 80}
  rb_gamma_exp: {a: 0.5, r: 0.01}
  weibullG_exp: {a: 3, b: 0.6, r: 0.02}
  dus_exp: {r: 0.0001}
  makeham: {l: 0.005, a: 0.00005, b: 0.1}
  chen: {l: 0.01, b: 0.3}
  flex_weibull: {a: 0.002, b: 60}
  mod_weibull: {a: 0.06, b: 0.35, l: 0.023}
  nh: {a: 0.4, l: 50}
  bs3: {a: 1.5, b: 300, c: 0.5}
  invgauss: {m: 0.01, l: 0.2}
  gengamma: {d: 0.8, p: 2.5, a: 500}
  akash: {t: 0.02}
  xgamma: {t: 30}
  inv_lindley: {t: 0.05}
  quasi_lindley: {a: 0.1, t: 0.01}
  w_lindley: {c: 0.4, t: 0.05}
  dagum: {a: 1.2, b: 3000, p: 2.5}
  frechet3: {k: 1.2, s: 50, m: -200}
  weibull3: {k: 1.3, s: 300, m: 1000}
  gpd_pos: {xi: 1.2, s: 0.01}
  gpd_neg: {k: 0.45, s: 500}
  gpd_any: {xi: 0.4, s: 100}
  gev_pos: {m: -40, s: 15, xi: 0.6}
  gev_any: {m: 2000, s: 300, xi: 0.3}
  power_fn: {a: 0.4, b: 0.002}
  unit_weibull: {a: 0.3, b: 0.8}
  unit_lindley: {t: 0.05}
  topp_leone: {a: 15}
  unit_gompertz: {a: 4, b: 0.3}
  gumbel: {m: -0.5, s: 0.004}
  cauchy: {m: -5000, s: 30}
  genlogis: {a: 0.4, m: 250, s: 10}
  sas: {ep: -1, d: 0.6, s: 0.05}
  halfnormal_g: {a: 0.4, t: 700}
  maxwell: {a: 0.0004}
  mix_exp: {p: 0.8, a: 0.02, b: 0.001}
  mix_weibull: {p: 0.25, k: 0.8, s: 50, c: 3, t: 900}
  pw_exp: {a: 1.2, b: 0.05}
  unit_nh: {a: 2, l: 0.05}
  power_inv_lindley: {a: 3, b: 200}
  power_lognormal: {m: 6, s: 0.4, c: 0.4}
  tr_exp: {l: -0.7, r: 0.004}
  additive_weibull: {k: 1.2, s: 0.8, c: 4, t: 0.5}
