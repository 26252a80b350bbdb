"""Plan, monitor and analyse pharmacogenetic studies that may stop early.

The names in ``__all__`` are the public API. Every module inside the package is private.
"""

from pgxframe.contracts.arrays import Array
from pgxframe.contracts.component import Component
from pgxframe.contracts.counting import CountLaw, Successes
from pgxframe.contracts.model import Effect, Model, Observed, Selection
from pgxframe.contracts.null import Estimate, Null, Origin, Stopped
from pgxframe.contracts.objective import Objective, Performance
from pgxframe.contracts.parameters import parameter
from pgxframe.contracts.setting import Setting
from pgxframe.contracts.source import Moments, Multinomials, Source
from pgxframe.contracts.spending import Spending
from pgxframe.contracts.statistic import Criterion, Estimand, Statistic
from pgxframe.contracts.stopping import Boundaries, Interim, Plan, Stopping
from pgxframe.contracts.summaries import DoseCells, EfficientScore, GenotypeScores, ResponseCount, TwoPeriods, ratio
from pgxframe.contracts.table import Table
from pgxframe.contracts.walk import DiscreteWalk, Law, Walk
from pgxframe.errors import (
    ConvergenceError,
    DataError,
    InfeasibleError,
    PgxframeError,
    PluginError,
    PluginWarning,
    StudyError,
    WorkerError,
)
from pgxframe.hookspecs import hookimpl
from pgxframe.io.counts import GenotypeCounts
from pgxframe.io.subjects import Subjects
from pgxframe.progress import track
from pgxframe.roots import find_root, probit
from pgxframe.search.beside import design
from pgxframe.study.catalogue import ComponentInfo, ParameterInfo, plugins
from pgxframe.study.record import Study
from pgxframe.study.result import Admissible, Alternative, Characteristics, Comparison, Design, Look
from pgxframe.study.saved import load
from pgxframe.trial.inference import Overrun
from pgxframe.trial.monitoring import Monitoring, monitor
from pgxframe.trial.outlook import Reestimate
from pgxframe.trial.scan.rows import MarkerResult
from pgxframe.trial.scan.scanning import Scan, scan
from pgxframe.trial.simulation import Simulation, simulate
from pgxframe.trial.stages import MonitoredLook
from pgxframe.version import __version__

__all__ = [
    "Admissible",
    "Alternative",
    "Array",
    "Boundaries",
    "Characteristics",
    "Comparison",
    "Component",
    "ComponentInfo",
    "ConvergenceError",
    "CountLaw",
    "Criterion",
    "DataError",
    "Design",
    "DiscreteWalk",
    "DoseCells",
    "Effect",
    "EfficientScore",
    "Estimand",
    "Estimate",
    "GenotypeCounts",
    "GenotypeScores",
    "InfeasibleError",
    "Interim",
    "Law",
    "Look",
    "MarkerResult",
    "Model",
    "Moments",
    "MonitoredLook",
    "Monitoring",
    "Multinomials",
    "Null",
    "Objective",
    "Observed",
    "Origin",
    "Overrun",
    "ParameterInfo",
    "Performance",
    "PgxframeError",
    "Plan",
    "PluginError",
    "PluginWarning",
    "Reestimate",
    "ResponseCount",
    "Scan",
    "Selection",
    "Setting",
    "Simulation",
    "Source",
    "Spending",
    "Statistic",
    "Stopped",
    "Stopping",
    "Study",
    "StudyError",
    "Subjects",
    "Successes",
    "Table",
    "TwoPeriods",
    "Walk",
    "WorkerError",
    "__version__",
    "design",
    "find_root",
    "hookimpl",
    "load",
    "monitor",
    "parameter",
    "plugins",
    "probit",
    "ratio",
    "scan",
    "simulate",
    "track",
]
