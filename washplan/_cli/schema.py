"""washplan schema"""

import json

from washplan._cli.options import JsonFlag


def schema(as_json: JsonFlag = False) -> None:
    """Print the JSON Schema of scenarios, for editors."""
    from washplan._schema import schema  # slow to import

    print(json.dumps(schema(), indent=None if as_json else 2))
