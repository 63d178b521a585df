"""One file per access scheme: who decodes what, where its climbs start, and how one becomes a Solution."""
