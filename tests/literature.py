"""Laws from the literature, typed as papers print them, each with parameter values."""

from lifedist.distributions import registry
from lifedist_workflow.config.laws import LawDefinition

LAWS = {
    "inverted_exponential": ({"alpha": 5, "lambda": 2}, {"cdf": "1 - (1 - exp(-lambda/x))^alpha"}),
    "exponentiated_weibull": ({"a": 2, "k": 1.5, "s": 2}, {"cdf": "(1 - exp(-(x/s)^k))^a"}),
    "power_lindley": ({"α": 1.5, "β": 0.8}, {"sf": "(1 + β*x^α/(β + 1)) * e^(-β*x^α)"}),
    "gompertz_by_formula": ({"a": 0.3, "b": 1.2}, {"sf": "exp(-a/b * (exp(b*x) - 1))"}),
    "marshall_olkin": ({"a": 3, "r": 0.5}, {"sf": "a*exp(-r*x) / (1 - (1 - a)*exp(-r*x))"}),
    "kumaraswamy_exponential": ({"a": 3, "b": 0.3, "r": 2}, {"cdf": "1 - (1 - (1 - exp(-r*x))^a)^b"}),
    "alpha_power": ({"a": 6, "r": 1}, {"cdf": "(a^(1 - exp(-r*x)) - 1) / (a - 1)"}),
    "burr": ({"c": 2, "k": 3, "s": 1}, {"cdf": "1 - (1 + (x/s)^c)^(-k)"}),
    "odds": ({"b": 3, "s": 2}, {"cdf": "(x/s)^b / (1 + (x/s)^b)"}),
    "stacy": ({"k": 2, "p": 1.5, "s": 1}, {"cdf": "gammainc(k, (x/s)^p)"}),
    "beta_prime": ({"a": 3, "b": 4, "s": 1}, {"cdf": "betainc(a, b, x/(s + x))"}),
    "birnbaum_saunders": ({"a": 0.5, "b": 2}, {"cdf": "Phi((sqrt(x/b) - sqrt(b/x))/a)"}),
    "sine_exponential": ({"r": 2}, {"cdf": "sin(pi/2 * (1 - exp(-r*x)))"}),
    "generalised_lindley": ({"a": 0.4, "t": 1.5}, {"cdf": "(1 - (1 + t + t*x)/(1 + t) * exp(-t*x))^a"}),
    "inverse_gaussian": (
        {"m": 1, "l": 500},
        {"cdf": "Phi(sqrt(l/x)*(x/m - 1)) + exp(2*l/m)*Phi(-sqrt(l/x)*(x/m + 1))"},
    ),
    "mixture": ({"a": 5, "b": 0.3}, {"cdf": "0.4*(1 - exp(-a*x)) + 0.6*(1 - exp(-b*x))"}),
    "two_pieces": (
        {"a": 2, "b": 1},
        {"cdf": "(1 - exp(-a*min(x, 1)))/(1 - exp(-a))/2 + (1 - exp(-b*max(x - 1, 0)))/2"},
    ),
    "pareto_by_formula": ({"a": 3, "m": 2}, {"sf": "(m/x)^a", "support": ["m", "inf"]}),
    "unit_kumaraswamy": ({"a": 2, "b": 3}, {"cdf": "1 - (1 - x^a)^b", "support": [0, 1]}),
}


def definition(name):
    values, formulas = LAWS[name]
    return {"name": name, "parameters": list(values), **formulas}


def typed_law(name):
    LawDefinition.model_validate(definition(name)).register()
    return registry.family(name)(**LAWS[name][0])
