"""A one-time step from release 0.2.0, whose uploads must be read again with the times that it stored.

It guessed zones, let `clock` shift a network's export, ended a deployment as its last day began, and took
its zone rules from polars. A released migration imports this module, so it must stay here.
"""

READ_BY = "read_by"
# An upload's `answers` are applied when it is read again, and replaced when it is loaded anew.
OLD_READING = {READ_BY: "0.2.0"}
