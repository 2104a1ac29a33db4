"""Run-up and coast-down signatures.

A rotor's 1X amplitude against speed is a fingerprint of its unbalance, stiffness and damping. Each
run is reduced to ten values, and scored by its distance from the clusters of healthy runs.

    phasors -> runs -> scatter, shape -> clusters (together: normality) -> record -> detector

D. A. Clifton, P. R. Bannister and L. Tarassenko, "Application of an Intuitive Novelty Metric for
Jet Engine Condition Monitoring".
"""

from shaftwatch.detectors.signature.detector import Signature

__all__ = ["Signature"]
