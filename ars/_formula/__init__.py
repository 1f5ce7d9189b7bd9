"""Targets written as text or as SymPy expressions.

A formula passes through these steps, once::

    text -----parse-----+
                        +--> tree --transform--> stable value, slope --evaluate--> tape, machine
    SymPy --symbolic----+      |
                               +--ars._interval--> bounds, and the proof of concavity

The steps work on a small tree of their own, because SymPy rearranges what it is given: it turns
``exp(2*log(x))`` into ``x**2``, which has another support, multiplies ``1e9*(x - 1)`` out, which
loses digits, and sets about computing ``9**9**9`` exactly.
"""
