"""The parser of typed formulas."""

import math
import random
import re

import numpy as np
import pytest

from lifedist_engine.compiler.kernels import compile_elementwise
from lifedist_engine.formulas.evaluation import evaluate
from lifedist_engine.formulas.expressions import Source, as_node, symbol
from lifedist_engine.formulas.parser import Formula
from lifedist_engine.formulas.stabilise import stabilise

VALUES = {"a": 0.7, "b": 1.9, "x": 1.3}


def random_text(generator, depth):
    """In Python's syntax, and without the brackets that precedence makes needless half of the time."""
    if not depth:
        return generator.choice(["a", "b", "x", "x", "1", "1", "2", "0.5", "1e-1"])
    left, right = random_text(generator, depth - 1), random_text(generator, generator.randrange(depth))
    forms = "{}+{} {}-{} {}*{} {}/{} ({})**({}) -{} exp(-{}) log({}) sqrt({}) (1-{}) (1+{}) ({})**2 tanh({})"
    form = generator.choice(forms.split())
    return generator.choice(["({})", "{}"]).format(form.format(left, right))


def random_formulas(count):
    generator = random.Random(1)
    while count:
        text = random_text(generator, generator.randrange(1, 6))
        try:
            with np.errstate(all="raise"):
                value, nearby = (
                    float(eval(text, vars(np), {k: np.float64(v * f) for k, v in VALUES.items()}))
                    for f in (1, 1 + 1e-9)
                )
        except (ArithmeticError, TypeError):
            continue
        if 1e-6 < abs(value) < 1e6 and abs(nearby / value - 1) < 1e-6:
            count -= 1
            yield text, value


def test_random_formulas_mean_what_they_do_in_python():
    for text, value in random_formulas(1500):
        assert Formula(text.replace("**", " ^ "))(VALUES) == pytest.approx(value, rel=1e-12), text


@pytest.mark.filterwarnings("ignore")
def test_rewriting_and_compiling_keep_the_value():
    symbols = {name: symbol(name, Source.PARAMETER, 0.0) for name in VALUES}
    for i, (text, value) in enumerate(random_formulas(1500)):
        (root,) = stabilise([as_node(Formula(text).evaluate(symbols))])
        (found,) = evaluate([root], dict(zip(symbols.values(), VALUES.values(), strict=True)))
        assert found == pytest.approx(value, rel=1e-7), text
        if i % 15 == 0:
            compiled = compile_elementwise(root, list(symbols.values()))
            assert compiled(*VALUES.values()) == pytest.approx(value, rel=1e-7), text


def test_junk_is_refused_with_its_place_or_has_a_value():
    pieces = [
        *"()[]{}+-*/^,.;:=!@'\"\\ _²λ٣",
        "x",
        "a",
        "exp",
        "1e",
        "12",
        "lambda",
        "__import__",
        "**",
        "\n",
    ]
    generator, refused = random.Random(2), 0
    for _ in range(5000):
        text = "".join(generator.choices(pieces, k=generator.randrange(12)))
        try:
            formula = Formula(text)
            formula.check(["x", "a", "lambda"])
        except ValueError as error:
            refused += 1
            assert 1 <= int(re.search(r"at character (\d+) ", str(error))[1]) <= len(text) + 1
        else:
            assert isinstance(formula({"x": 2, "a": 3, "lambda": 4}), float)
    assert 4000 < refused < 5000


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("-2^2 + 2^-1 + 2^3^2", -4 + 0.5 + 512),
        ("λ × [1 − x²] · {2}", 4 * (1 - 9) * 2),
        ("lambda / µ₁ + e^0 + π", 4 / 8 + 1 + math.pi),
        ("gamma(5) + beta(2, 3) + Φ(0) + upper_gamma(1, x)", 24 + 1 / 12 + 0.5 + math.exp(-3)),
        ("betainc(1, 2, 0.5) + gammainc(1, x) + 1_000", 0.75 + 1 - math.exp(-3) + 1000),
    ],
)
def test_formulas_as_papers_print_them(text, value):
    assert Formula(text)({"lambda": 4, "x": 3, "mu1": 8}) == pytest.approx(value)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("1 - exp(-2x)", r"an operator is missing.*character 11 .*\n  1 - exp\(-2x\)\n {12}\^"),
        ("1 - exp(-(x)", r"this \( is never closed, at character 8"),
        ("lamda * x", "did you mean 'lambda'"),
        ("lambda(1 + x)", r"write lambda\*\(…\) if this is a product"),
        ("gamma(1 + x)", "gamma is a parameter"),
        ("0,5 * x", "write decimals with a point"),
        ("x +", "the formula ends"),
        ("(" * 500 + "x", "nested more than"),
        ("x.real", "unexpected '.'"),
    ],
)
def test_a_mistake_is_shown_at_its_place(text, message):
    with pytest.raises(ValueError, match=message):
        Formula(text).check(["x", "lambda", "gamma"])
