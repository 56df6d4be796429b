from kdeheat.pipeline.contrast.case_control import fit_case_control as fit_sets

__all__ = ["fit_sets"]
