"""MiniZinc models in and their own output out, both through the `minizinc` program."""
