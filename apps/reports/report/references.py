"""The works that a report may cite. It lists only those that its text did."""

import re

CJFAS = "Canadian Journal of Fisheries and Aquatic Sciences"

# As it is cited, and the rest of its entry.
WORKS = {
    "brownie": (
        "Brownie et al. 1993",
        "Brownie, C., Hines, J.E., Nichols, J.D., Pollock, K.H., and Hestbeck, J.B. 1993. Capture-recapture "
        "studies for multiple strata including non-Markovian transitions. Biometrics 49: 1173–1187.",
    ),
    "release": (
        "Burnham et al. 1987",
        "Burnham, K.P., Anderson, D.R., White, G.C., Brownie, C., and Pollock, K.H. 1987. Design and "
        "analysis methods for fish survival experiments based on release-recapture. American Fisheries "
        "Society Monograph 5.",
    ),
    "selection": (
        "Burnham and Anderson 2002",
        "Burnham, K.P., and Anderson, D.R. 2002. Model selection and multimodel inference, 2nd edition. "
        "Springer-Verlag, New York.",
    ),
    "chaput": (
        "Chaput et al. 2019",
        "Chaput, G., Carr, J., Daniels, J., Tinker, S., Jonsen, I., and Whoriskey, F. 2019. Atlantic salmon "
        "(Salmo salar) smolt and early post-smolt migration and survival inferred from multi-year and "
        "multi-stock acoustic telemetry studies in the Gulf of St. Lawrence, northwest Atlantic. ICES "
        "Journal of Marine Science 76: 1107–1121.",
    ),
    "cormack": (
        "Cormack 1964",
        "Cormack, R.M. 1964. Estimates of survival from the sighting of marked animals. Biometrika 51: "
        "429–438.",
    ),
    "fletcher": (
        "Fletcher 2012",
        "Fletcher, D.J. 2012. Estimating overdispersion when fitting a generalized linear model to sparse "
        "data. Biometrika 99: 230–237.",
    ),
    "gibson": (
        "Gibson et al. 2015",
        "Gibson, A.J.F., Halfyard, E.A., Bradford, R.G., Stokesbury, M.J.W., and Redden, A.M. 2015. Effects "
        "of predation on telemetry-based survival estimates: insights from a study on endangered Atlantic "
        f"salmon smolts. {CJFAS} 72: 728–741.",
    ),
    "green": (
        "Green 1995",
        "Green, P.J. 1995. Reversible jump Markov chain Monte Carlo computation and Bayesian model "
        "determination. Biometrika 82: 711–732.",
    ),
    "hance": (
        "Hance et al. 2020",
        "Hance, D.J., Perry, R.W., Plumb, J.M., and Pope, A.C. 2020. A temporally stratified extension of "
        "space-for-time Cormack-Jolly-Seber for migratory animals. Biometrics 76: 900–912.",
    ),
    "nuts": (
        "Hoffman and Gelman 2014",
        "Hoffman, M.D., and Gelman, A. 2014. The No-U-Turn Sampler: adaptively setting path lengths in "
        "Hamiltonian Monte Carlo. Journal of Machine Learning Research 15: 1593–1623.",
    ),
    "jolly": (
        "Jolly 1965",
        "Jolly, G.M. 1965. Explicit estimates from capture-recapture data with both death and "
        "immigration-stochastic model. Biometrika 52: 225–247.",
    ),
    "numba": (
        "Lam et al. 2015",
        "Lam, S.K., Pitrou, A., and Seibert, S. 2015. Numba: a LLVM-based Python JIT compiler. In "
        "Proceedings of the Second Workshop on the LLVM Compiler Infrastructure in HPC, 1–6.",
    ),
    "numpy": (
        "Harris et al. 2020",
        "Harris, C.R., Millman, K.J., van der Walt, S.J., et al. 2020. Array programming with NumPy. Nature "
        "585: 357–362.",
    ),
    "perry": (
        "Perry et al. 2018",
        "Perry, R.W., Pope, A.C., Romine, J.G., et al. 2018. Flow-mediated effects on travel time, routing, "
        "and survival of juvenile Chinook salmon in a spatially complex, tidally forced river delta. "
        f"{CJFAS} 75: 1886–1901.",
    ),
    "pincock": (
        "Pincock 2012",
        "Pincock, D.G. 2012. False detections: what they are and how to remove them from detection data. "
        "Vemco, Halifax, Nova Scotia.",
    ),
    "pymc": (
        "Abril-Pla et al. 2023",
        "Abril-Pla, O., Andreani, V., Carroll, C., et al. 2023. PyMC: a modern, and comprehensive "
        "probabilistic programming framework in Python. PeerJ Computer Science 9: e1516.",
    ),
    "rhat": (
        "Vehtari et al. 2021",
        "Vehtari, A., Gelman, A., Simpson, D., Carpenter, B., and Bürkner, P.-C. 2021. Rank-normalization, "
        "folding, and localization: an improved R-hat for assessing convergence of MCMC. Bayesian Analysis "
        "16: 667–718.",
    ),
    "scipy": (
        "Virtanen et al. 2020",
        "Virtanen, P., et al. 2020. SciPy 1.0: fundamental algorithms for scientific computing in Python. "
        "Nature Methods 17: 261–272.",
    ),
    "seber": (
        "Seber 1965",
        "Seber, G.A.F. 1965. A note on the multiple-recapture census. Biometrika 52: 249–259.",
    ),
    "stich": (
        "Stich et al. 2015",
        "Stich, D.S., Bailey, M.M., Holbrook, C.M., Kinnison, M.T., and Zydlewski, J.D. 2015. Catchment-wide "
        f"survival of wild- and hatchery-reared Atlantic salmon smolts in a changing system. {CJFAS} 72: "
        "1352–1365.",
    ),
}


def cite(*keys: str) -> str:
    return f"({'; '.join(WORKS[key][0] for key in keys)})"


def cited_in(text: str) -> list[str]:
    """From the text itself, because a fit's stored warnings and notes cite works too."""
    plain = re.sub(r"\((?=\d{4})", "", text)  # "Gibson et al. (2015)"
    return sorted(entry for short, entry in WORKS.values() if short in plain)
