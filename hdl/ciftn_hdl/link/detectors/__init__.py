"""The table of detector datapaths."""

from collections.abc import Callable, Sequence
from typing import Any

from amaranth.hdl import Value

from ciftn.link.detectors.joint import Joint
from ciftn.link.detectors.pair import Pair
from ciftn.link.detectors.paper import Paper
from ciftn.link.detectors.trellis import Trellis

from ...parts.arithmetic import Term
from ...parts.pipeline import Flow, Pipeline
from .joint import joint
from .pair import pair
from .paper import paper
from .trellis import trellis

Datapath = Callable[[Pipeline, Any, Flow, Sequence[Value]], tuple[Flow, list[Term]]]
"""From the model's `DetectorDesign` and a beat of input words, to the metric of each bit."""

DETECTORS: dict[type, Datapath] = {Paper: paper, Pair: pair, Trellis: trellis, Joint: joint}
