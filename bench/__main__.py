"""Runs one benchmark: python -m bench NAME [ARGUMENT...]. Each takes --help."""

import importlib
import sys

#: By name: the module, and what it measures.
BENCHMARKS = {
    "corpus": ("common.corpus", "build the corpus that most of the others take"),
    "page": ("page", "the figures of the manual's page on speed, one after another"),
    "families": ("trees.families", "the tree engine beside Gecode, on every family"),
    "bare": ("trees.bare", "OR-Tools' propagators alone, where Gecode's are faster"),
    "speed": ("trees.speed", "complete searches, listing and start-up, beside Gecode"),
    "python-trees": ("trees.python_trees", "a Python Tree beside a plain loop"),
    "hosts": ("cpsat.hosts", "the default beside plain CP-SAT, on one machine and on simulated hosts"),
    "cp-solver": ("cpsat.cp_solver", "bobpy.CpSolver beside cp_model.CpSolver, on fifteen programs"),
    "drop-in": ("cpsat.drop_in", "the same two on tiny and on large models, and under limits"),
    "winning": ("cpsat.winning", "the default beside plain CP-SAT on long searches, on cores and on hosts"),
    "splits": ("cpsat.splits", "CP-SAT's kinds of search, and ways to split them"),
    "repairs": ("cpsat.repairs", "the cost of repairing CP-SAT's model"),
    "replanning": ("cpsat.replanning", "a start from an old answer beside a cold one, and explaining"),
    "race": ("cpsat.race", "any flags beside each other and Gecode, on hard MiniZinc models"),
    "mpi": ("parallel.mpi", "ranks beside processes, and the cost of latency"),
    "elastic": ("parallel.elastic", "Ray beside processes, a node that joins, and free threads"),
    "scaling": ("parallel.scaling", "the simulator beside real runs, and many simulated cores"),
    "auto": ("parallel.auto", "the mode auto beside the paper's adaptive mode"),
    "constants": ("parallel.constants", "whether a tuning constant makes a difference"),
    "paper": ("parallel.paper", "the experiments of the Bobpp paper"),
    "paper-instances": ("parallel.paper_instances", "its configuration on real cores"),
    "safeguards": ("parallel.safeguards", "the cost of checkpoints and of deterministic runs"),
    "tracing": ("parallel.tracing", "the cost of a trace"),
    "lns-speed": ("lns.speed", "candidates evaluated a second"),
    "lns-moves": ("lns.moves", "each of the six moves alone"),
    "lns-quality": ("lns.quality", "LNS beside Gecode and CP-SAT"),
    "lns-portfolio": ("lns.portfolio", "a portfolio with LNS and without"),
    "features": ("selection.features", "the time to compute features"),
    "sunny-auto": ("selection.sunny_auto", "the mode sunny beside the default"),
    "sunny-paper": ("selection.sunny_paper", "the selectors on the data of sunny-cp2"),
    "sunny-instances": ("selection.instances", "list the files that bobpy's knowledge base is trained on"),
    "witness": ("checks.witness", "check that no subtree is lost on real instances"),
    "minizinc-answers": ("checks.minizinc_answers", "check the answers of minizinc --solver bobpy"),
    "minizinc-values": ("checks.minizinc_values", "check --json against MiniZinc's own"),
    "decimals": ("checks.decimals", "check random models with decimals against fractions"),
    "xcsp": ("checks.xcsp", "check the answers on XCSP instances"),
}


def main() -> int:
    name = sys.argv[1] if len(sys.argv) > 1 else "--help"
    if name not in BENCHMARKS:
        print(__doc__, "", *(f"  {name:18}{what}" for name, (_, what) in BENCHMARKS.items()), sep="\n")
        return 0 if name in ("-h", "--help") else 2
    sys.argv[:2] = [f"python -m bench {name}"]
    return importlib.import_module(f"bench.{BENCHMARKS[name][0]}").main() or 0


if __name__ == "__main__":
    sys.exit(main())
