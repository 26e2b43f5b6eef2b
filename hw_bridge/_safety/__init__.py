"""The one safety layer between every agent and every driver.

`lookahead` checks each target against the twin before it is queued. `servo` is a process of its own that turns targets
into the driver's set-points and watches the robot, so that it can still brake when the agent's process hangs or dies.
"""
