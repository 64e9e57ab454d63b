"""The statistics: from capture histories and a specification to a result. No Django.

Other code imports from here alone. `__init__.pyi` lists what there is. A name's module loads when the name
is first asked for, since some take seconds and the web process needs few of them.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
