"""This package's text templates."""

from ciftn_hdl.render import renderer

render = renderer("ciftn_sim")
