"""Formulas, their derivatives and machine code, and the optimisers. The engine knows no particular law.

It sees a law only through `family.LawLike`. Nothing in this package is public.
"""
