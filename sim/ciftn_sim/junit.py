"""Verdicts as JUnit XML, which CI servers show."""

import itertools
import re
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple
from xml.etree import ElementTree

_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


class Verdict(NamedTuple):
    suite: str
    name: str
    failure: str | None = None
    is_skipped: bool = False


def _counts(cases: Sequence[Verdict]) -> dict[str, str]:
    failures = sum(case.failure is not None for case in cases)
    skipped = sum(case.is_skipped for case in cases)
    return {"tests": str(len(cases)), "failures": str(failures), "skipped": str(skipped)}


def junit_xml(cases: Sequence[Verdict]) -> str:
    root = ElementTree.Element("testsuites", _counts(cases))
    for name, group in itertools.groupby(cases, lambda case: case.suite):
        members = list(group)
        suite = ElementTree.SubElement(root, "testsuite", _counts(members), name=name)
        for case in members:
            element = ElementTree.SubElement(suite, "testcase", classname=name, name=case.name)
            if case.failure is not None:
                ElementTree.SubElement(element, "failure", message=case.failure).text = case.failure
            elif case.is_skipped:
                ElementTree.SubElement(element, "skipped")
    ElementTree.indent(root)
    text = ElementTree.tostring(root, encoding="unicode")
    return f'<?xml version="1.0" encoding="utf-8"?>\n{_NOT_IN_XML.sub("?", text)}\n'


def read_verdicts(report: Path, suite: str) -> list[Verdict]:
    """Those of such a file, if it exists, as one suite."""
    cases = []
    for test in ElementTree.parse(report).iter("testcase") if report.exists() else []:
        failure = None
        if problems := [*test.iter("failure"), *test.iter("error")]:
            failure = problems[0].get("message") or problems[0].get("type", "see the log")
        cases.append(Verdict(suite, test.attrib["name"], failure, test.find("skipped") is not None))
    return cases
