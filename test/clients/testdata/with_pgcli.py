"""Refreshes pgcli's completer as its prompt does, and asks it for completions."""
import os

from pgcli.completion_refresher import CompletionRefresher
from pgcli.pgcompleter import PGCompleter
from pgcli.pgexecute import PGExecute
from prompt_toolkit.document import Document

env = os.environ
executor = PGExecute(env["PGDATABASE"], env["PGUSER"], "", env["PGHOST"], env["PGPORT"], "")
completer = PGCompleter(smart_completion=True)
# The prompt runs these in a thread, which only logs a failure.
for refresh in CompletionRefresher.refreshers.values():
    refresh(completer, executor)

for typed, wanted in {
    "SELECT * FROM cus": "customer",
    "SELECT * FROM marts.sp": "spend",
    "SELECT * FROM sale s WHERE s.amo": "amount",
    "SELECT * FROM sale JOIN ": "customer ON customer.id = sale.customer",
    "SELECT date_tr": "date_trunc",
}.items():
    offered = [c.text for c in completer.get_completions(Document(typed, len(typed)), None)]
    assert any(text.lower().startswith(wanted.lower()) for text in offered), (typed, offered[:20])
print("ok")
