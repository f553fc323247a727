"""bobpy simulate"""

import argparse
import sys
from dataclasses import dataclass

from bobpy.api.options import Options
from bobpy.api.problem_subject import ProblemSubject
from bobpy.api.session import Session
from bobpy.cli import search_flags
from bobpy.cli.answer import JsonAnswer, TextAnswer
from bobpy.cli.interrupts import Interrupts
from bobpy.cli.messages import warn
from bobpy.cli.values import at_least, natural
from bobpy.errors import InputError
from bobpy.formats.load import load
from bobpy.runners.simulated import SimulatedTransport
from bobpy.scheduler.scheduler import Orders, Scheduler
from bobpy.search.messages import Event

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
    subject = ProblemSubject(load(arguments.file, arguments.data, as_text=not arguments.json))
    session = Session(subject, search_flags.task_of(subject.optimises, arguments.count, False), options)
    if options.mode == "sunny" or any(strategy.engine == "external" for strategy in session.strategies):
        raise InputError("external solvers and the mode 'sunny' cannot be simulated")
    if arguments.hosts > options.workers:
        raise InputError(f"{options.workers} cores are too few for {arguments.hosts} hosts")
    session.on_note = warn
    session.connect = lambda job: SimulatedTransport(
        job, options.workers, arguments.latency / 1e6, arguments.hosts
    )
    if arguments.time_limit:
        session.observers.append(_Deadline(session, arguments.time_limit / 1000))
    if arguments.trace:
        from bobpy.report.trace import TraceWriter

        session.refuse_overwriting(arguments.trace, "the trace")
        trace = TraceWriter(arguments.trace, subject.source, options.mode, subject.objective, simulated=True)
        session.observers.append(trace)
    with Interrupts(None) as interrupts:
        interrupts.divert(session.stop)
        last = [rows[-1] for rows in session.batches()][-1:]
        answer = (JsonAnswer if arguments.json else TextAnswer)(sys.stdout, arguments.count, statistics=True)
        if last:
            answer.solutions(last, subject.presenter)
        answer.close(session.result(), simulated=True)
    return 0


@dataclass
class _Deadline:
    session: Session
    seconds: float

    def observe(self, scheduler: Scheduler, event: Event, orders: Orders, now: float) -> None:
        scheduler.state.deadline = self.seconds
        if now >= self.seconds:
            self.session.stop()

    def finish(self, scheduler: Scheduler, now: float) -> None:
        pass
