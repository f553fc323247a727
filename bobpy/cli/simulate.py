"""bobpy simulate"""

import argparse

from bobpy.api.options import Options
from bobpy.api.pipeline import prepare
from bobpy.api.reporting import Style
from bobpy.api.simulation import Simulation, make_simulated, run_and_print_last
from bobpy.cli import search_flags
from bobpy.cli.interrupts import Interrupts
from bobpy.cli.messages import warn
from bobpy.cli.values import at_least, natural

_EXAMPLES = """It takes as long as all the simulated cores' work together.

examples:
  bobpy simulate instances/queens-10.fzn --count --cores 64
  bobpy simulate instances/golomb-8.fzn --cores 12 --mode adaptive --trace run.json
  bobpy simulate instances/golomb-8.fzn --cores 16 --hosts 2 --strategies default"""


def configure(parser: argparse.ArgumentParser) -> None:
    parser.epilog = _EXAMPLES
    search_flags.add_problem(parser)
    machine = parser.add_argument_group("the simulated machine").add_argument
    machine("-p", "--cores", type=natural, required=True, metavar="P", help="the number of cores")
    machine("--hosts", type=at_least(1), default=1, metavar="H", help="machines that share them (default: 1)")
    machine(
        "--latency", type=natural, default=50, metavar="US", help="microseconds a message takes (default: 50)"
    )
    search = parser.add_argument_group(
        "how to search (by default, with 4 strategies; 'default' names those of solve)"
    )
    search_flags.add_portfolio(search)
    search.add_argument("--count", action="store_true", help="count the solutions")
    search.add_argument("-t", "--time-limit", type=natural, metavar="MS", help="stop at this simulated time")
    output = parser.add_argument_group("output").add_argument
    output("--trace", metavar="FILE", help="record what each core does, for 'bobpy plot'")
    output("--json", action="store_true", help="print lines of JSON")
    output("-s", "--statistics", action="store_true", help="accepted; statistics are always printed")


def run(arguments: argparse.Namespace) -> int:
    options = Options(cores=arguments.cores, **search_flags.portfolio_options(arguments))
    options.strategies = options.strategies or 4
    session = prepare(search_flags.files(arguments), "count" if arguments.count else "decide", options)
    seconds = arguments.time_limit / 1000 if arguments.time_limit else None
    make_simulated(session, Simulation(arguments.hosts, arguments.latency / 1e6, seconds, arguments.trace))
    with Interrupts(None) as interrupts:
        interrupts.divert(session.stop)
        run_and_print_last(session, Style(arguments.json, arguments.count, True, warn))
    return 0
