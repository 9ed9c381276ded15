"""A formula's text as Python code, with its derivative in x.

An expression is a number, a name, or a tuple of a function's name and its arguments. 1 - exp(u), log(1 + u)
and their kin are replaced by exact identities: as typed, they can need more digits than mpmath can carry.
"""

import ast
import re
import unicodedata
from functools import cache

MEANINGS = {
    "ln": "log(u)",
    "log10": "log(u)/log(10)",
    "log2": "log(u)/log(2)",
    "abs": "max(u, -u)",
    "min": "-max(-u, -v)",
    "gamma": "exp(lgamma(u))",
    "Gamma": "gamma(u)",
    "beta": "exp(lbeta(u, v))",
    "lower_gamma": "gammainc(u, v)*gamma(u)",
    "upper_gamma": "gammaincc(u, v)*gamma(u)",
    "pnorm": "Phi(u)",
    "dnorm": "exp(-u^2/2)/sqrt(2*pi)",
    "erfc": "2*Phi(-sqrt(2)*u)",
}
# Derivatives in the last argument.
SLOPES = {
    "exp": "exp(u)",
    "expm1": "exp(u)",
    "log": "1/u",
    "log1p": "1/(1 + u)",
    "log1mexp": "exp(u)/expm1(u)",
    "sqrt": "1/(2*sqrt(u))",
    "sin": "cos(u)",
    "cos": "-sin(u)",
    "tan": "1 + tan(u)^2",
    "asin": "1/sqrt((1 - u)*(1 + u))",
    "acos": "-1/sqrt((1 - u)*(1 + u))",
    "atan": "1/(1 + u^2)",
    "sinh": "cosh(u)",
    "cosh": "sinh(u)",
    "tanh": "1/cosh(u)^2",
    "asinh": "1/sqrt(1 + u^2)",
    "atanh": "1/((1 - u)*(1 + u))",
    "erf": "2*exp(-u^2)/sqrt(pi)",
    "Phi": "dnorm(u)",
    "log_Phi": "mills(u)",
    "qnorm": "1/dnorm(qnorm(u))",
    "gammainc": "exp((u - 1)*log(v) - v - lgamma(u))",
    "gammaincc": "-exp((u - 1)*log(v) - v - lgamma(u))",
    "betainc": "exp((u - 1)*log(w) + (v - 1)*log(1 - w) - lbeta(u, v))",
}
OPERATORS = {ast.Add: "add", ast.Sub: "sub", ast.Mult: "mul", ast.Div: "div", ast.Pow: "pow"}
INFIX = {"add": "{} + {}", "mul": "{} * {}", "neg": "-{}"}


def python_name(name):
    """λ and lambda are one name, and Python reserves it."""
    greek = len(name) == 1 and not name.isascii()
    return "_" + (unicodedata.name(name).split()[-1].lower().replace("lamda", "lambda") if greek else name)


def parse(text, names):
    """`names` gives the expression that each variable stands for."""
    text = str(text).replace("^", "**").translate(str.maketrans("[]{}", "()()"))
    text = re.sub(r"(?<![\w.])[^\W\d]\w*", lambda found: python_name(found[0]), text)
    known = {"_pi": "pi", "_e": ("exp", 1), "_inf": "inf"} | {python_name(k): v for k, v in names.items()}

    def read(node):
        match node:
            case ast.Constant(value):
                return value
            case ast.Name(name):
                return known[name]
            case ast.UnaryOp(sign, operand):
                return make("neg", read(operand)) if isinstance(sign, ast.USub) else read(operand)
            case ast.BinOp(left, operator, right):
                return make(OPERATORS[type(operator)], read(left), read(right))
            case ast.Call(ast.Name(name), arguments):
                return make(name[1:], *map(read, arguments))
        raise ValueError(f"cannot read {ast.unparse(node)}")

    return read(ast.parse(text.strip(), mode="eval").body)


def make(*node):
    match node:
        case (name, *arguments) if name in MEANINGS:
            return parse(MEANINGS[name], dict(zip("uv", arguments, strict=False)))
        case ("add", 0, u) | ("add", u, 0) | ("mul", 1, u) | ("mul", u, 1) | ("div", u, 1):
            return u
        case ("neg", ("neg", u)):
            return u
        case ("mul", 0, _) | ("mul", _, 0) | ("div", 0, _) | ("neg", 0):
            return 0
        case ("sub", 1, u):
            return complement(u)
        case ("sub", u, v):
            return make("add", u, make("neg", v))
        case ("add", ("exp", u), ("neg", 1)):
            return ("expm1", u)
        case ("pow", u, int(k)) if 0 < k < 5:
            return make("mul", u, make("pow", u, k - 1) if k > 1 else 1)
        case ("pow", u, v):
            return ("exp", make("mul", v, logarithm(u)))
        case ("log", u):
            return logarithm(u)
    return node


def complement(node):
    match node:
        case ("add", 1, u):
            return make("neg", u)
        case ("exp", u):
            return ("neg", ("expm1", u))
        case ("neg", ("expm1", u)):
            return ("exp", u)
        case ("Phi", u):
            return ("Phi", make("neg", u))
        case ("gammainc", a, z):
            return ("gammaincc", a, z)
    return ("add", 1, make("neg", node))


def logarithm(node):
    match node:
        case ("exp", u):
            return u
        case ("add", 1, u):
            return ("log1p", u)
        case ("neg", ("expm1", u)):
            return ("log1mexp", u)
        case ("Phi", u):
            return ("log_Phi", u)
    return ("log", node)


@cache
def slope(node):
    match node:
        case ("add" | "neg" as name, *arguments):
            return make(name, *map(slope, arguments))
        case ("mul", u, v):
            return make("add", make("mul", slope(u), v), make("mul", u, slope(v)))
        case ("div", u, v):
            return make("div", make("sub", slope(u), make("mul", node, slope(v))), v)
        case ("max", u, v):
            return ("choose", u, v, slope(u), slope(v))
        case (name, *arguments) if any(slope(u) != 0 for u in arguments):
            if name not in SLOPES or any(slope(u) != 0 for u in arguments[:-1]):
                raise ValueError(f"no derivative is known for this use of {name}")
            outer = parse(SLOPES[name], dict(zip("uvw", arguments, strict=False)))
            return make("mul", outer, slope(arguments[-1]))
    return int(node == "x")


def gathered(node):
    """Each product with its exponentials in one, so that a huge and a tiny factor do not give NaN."""
    exponent, rest = _factors(node)
    return rest if exponent == 0 else make("mul", ("exp", exponent), rest)


def _factors(node):
    match node:
        case ("exp", u):
            return u, 1
        case ("add", u, v):
            return 0, ("add", gathered(u), gathered(v))
        case ("neg", u):
            exponent, rest = _factors(u)
            return exponent, make("neg", rest)
        case ("mul" | "div" as name, u, v):
            exponents, rests = zip(_factors(u), _factors(v), strict=True)
            return make("add" if name == "mul" else "sub", *exponents), make(name, *rests)
    return 0, node


def compiled(nodes, variables):
    """A function of an arithmetic and the variables, which computes each repeated part once."""
    lines, done = [], {}

    def write(node):
        if not isinstance(node, tuple):
            return f"ops.{node}" if node in ("pi", "inf") else str(node)
        if node not in done:
            name, arguments = node[0], [write(u) for u in node[1:]]
            call = INFIX[name].format(*arguments) if name in INFIX else f"ops.{name}({', '.join(arguments)})"
            done[node] = f"t{len(done)}"
            lines.append(f"{done[node]} = {call}")
        return done[node]

    results = "".join(f"{write(node)}, " for node in nodes)
    scope = {}
    exec("\n    ".join([f"def function(ops, {', '.join(variables)}):", *lines, f"return {results}"]), scope)
    return scope["function"]
