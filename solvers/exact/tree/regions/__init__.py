"""Region branching with a message-passing bound, for farms of about ten turbines.

Each turbine is a *variable* whose *labels* are the candidates left to it. Candidates are packed in
*tiles* of 16 neighbours, so that one vector instruction serves a tile. A *slot* is the part of one
tile that belongs to one variable, and a label's *row* is ``16 * slot + lane``.
"""
