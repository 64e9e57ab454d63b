"""A query's rows as one text, which the database writes.

Python's SQLite hands the interpreter to other threads at every row, so a busy site reads thousands slowly.
The text is also a key: whatever is made from it alone can be kept for as long as it comes back the same.
"""

from django.db import connection
from django.db.models import QuerySet


def rows_as_json(rows: QuerySet) -> str:
    """An array of arrays. Times are ISO text in UTC. From SQLite, fractions and JSON columns are text too."""
    compiler = rows.query.get_compiler(connection=connection)
    query, parameters = compiler.as_sql()
    columns = [f"c{at}" for at in range(len(compiler.select))]
    if connection.vendor == "postgresql":
        text = f"coalesce(json_agg(json_build_array({', '.join(columns)}))::text, '[]')"
    else:  # its JSON would round a number to 15 digits
        cells = (f"CASE typeof({each}) WHEN 'real' THEN quote({each}) ELSE {each} END" for each in columns)
        text = f"json_group_array(json_array({', '.join(cells)}))"
    named = f"WITH listed ({', '.join(columns)}) AS ({query})"
    with connection.cursor() as cursor:
        cursor.execute(f"SELECT ({named} SELECT {text} FROM listed)", parameters)
        return cursor.fetchone()[0]
