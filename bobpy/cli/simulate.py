"""bobpy simulate"""

import argparse
import sys

from bobpy.cli import flags
from bobpy.cli.flags import at_least, natural
from bobpy.cli.terminal import Interrupts, warn
from bobpy.errors import InputError
from bobpy.run.delivery import Style
from bobpy.run.options import Options, Simulation
from bobpy.run.preparation import prepare
from bobpy.run.problem_instance import ProblemInstance

_EXAMPLES = """It takes as long as all the simulated cores' work together.

examples:
  bobpy simulate instances/queens-10.fzn --count --cores 64
  bobpy simulate instances/golomb-8.fzn --cores 12 --mode adaptive --trace run.json
  bobpy simulate instances/golomb-8.fzn --cores 16 --hosts 2 --strategies default"""


def configure(parser: argparse.ArgumentParser) -> None:
    parser.epilog = _EXAMPLES
    flags.add_problem(parser)
    machine = parser.add_argument_group("the simulated machine").add_argument
    machine("-p", "--cores", type=natural, required=True, metavar="P", help="the number of cores")
    machine("--hosts", type=at_least(1), default=1, metavar="H", help="machines that share them (default: 1)")
    machine(
        "--latency", type=natural, default=50, metavar="US", help="microseconds a message takes (default: 50)"
    )
    search = parser.add_argument_group(
        "how to search (by default, with 4 strategies; 'default' names those of solve)"
    )
    flags.add_portfolio(search)
    search.add_argument("--count", action="store_true", help="count the solutions")
    search.add_argument("-t", "--time-limit", type=natural, metavar="MS", help="stop at this simulated time")
    output = parser.add_argument_group("output").add_argument
    output("--trace", metavar="FILE", help="record what each core does, for 'bobpy plot'")
    output("--json", action="store_true", help="print lines of JSON")
    output("-s", "--statistics", action="store_true", help="accepted; statistics are always printed")


def run(arguments: argparse.Namespace) -> int:
    options = Options(cores=arguments.cores, trace=arguments.trace, **flags.portfolio_options(arguments))
    options.strategies = options.strategies or 4
    if arguments.hosts > options.workers:
        raise InputError(f"{options.workers} cores are too few for {arguments.hosts} hosts")
    options.simulation = Simulation(
        arguments.hosts, arguments.latency / 1e6, flags.seconds(arguments.time_limit)
    )
    session = prepare(flags.files(arguments), "count" if arguments.count else "decide", options)
    assert isinstance(session.instance, ProblemInstance)
    if options.mode == "sunny" or any(strategy.engine == "external" for strategy in session.strategies):
        raise InputError("external solvers and the mode 'sunny' cannot be simulated")
    session.on_note, answer = warn, Style(arguments.json, arguments.count, True, warn).answer(sys.stdout)
    with Interrupts(None) as interrupts:
        interrupts.divert(session.stop)
        if last := [rows[-1] for rows in session.batches()][-1:]:
            answer.solutions(last, session.instance.presenter)
        answer.close(session.result(), simulated=True)
    return 0
