"""XPath's regular expressions (Functions and Operators 3.1, §5.6), with one meaning on three engines.

Oxigraph and Jena hand a pattern to Rust's and to Java's engine as it stands, and each reads it in its own
way. So a pattern is read here, with the common extensions of Perl, and written anew for the engine.
"""

from mms.rdf.regex.java_fixes import JAVA_FIXES
from mms.rdf.regex.pattern import Pattern, parse_pattern
from mms.rdf.regex.replacement import parse_replacement, spell_replacement
from mms.rdf.regex.tree import BadPattern

__all__ = ["JAVA_FIXES", "BadPattern", "Pattern", "parse_pattern", "parse_replacement", "spell_replacement"]
