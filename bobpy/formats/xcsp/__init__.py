"""XCSP 2.1 and XCSP3-core.

XML becomes a tree of `Element`s (document), then an `XcspInstance` of expressions and global constraints
(version2, version3), and that becomes a `Problem` (reader) or a MiniZinc model (to_minizinc).
"""
