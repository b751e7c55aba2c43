"""Replaying plans on days whose trucks come early or late. It evaluates plans, and optimises none.

`days` has the scenarios, `network` the replay itself, `api` the figures that compare plans, and
`outcome` their forms.
"""
