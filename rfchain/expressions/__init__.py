"""The expression language: numbers, syntax, scopes and evaluation. Nothing is ever run as Python."""
