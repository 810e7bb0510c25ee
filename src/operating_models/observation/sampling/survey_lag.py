"""When a real survey reaches the assessment, and where its real values end."""

from mse.data.survey import Survey
from mse.notes import note
from operating_models.observation.sampling.survey_design import SurveyDesign
from operating_models.observation.sampling.survey_pattern import SurveyPattern
from operating_models.truth import Truth


def with_lag(
    design: SurveyDesign, real: Survey, truth: Truth, catch_lag: int, by_name: bool
) -> tuple[SurveyDesign, int]:
    """The design with the lag that the data show, and the last year that is taken from them.

    A survey that is newer than the catches stays as far ahead of them. One that is older looks
    like one that has ended, so it is only taken to be late if its lag was set `by_name`.
    """
    pattern, last_catch = SurveyPattern.of(real), truth.projection_year - 1
    ahead = pattern.last_held - last_catch
    if ahead > 0:
        if design.lag is None:
            design = design.over(SurveyDesign(lag=max(catch_lag - ahead, 0)))
            if catch_lag:
                note(
                    f"The survey '{real.name}' is newer than the catches, so its lag is "
                    f"{design.lag} where theirs is {catch_lag}; see "
                    f"observation.surveys.{real.name}.lag."
                )
        return design, last_catch + (last_catch + 1 in real.held)
    late = (design.lag or 0) - catch_lag if by_name else 0
    if late > 0 and pattern.last_held + pattern.every > last_catch - late:
        going_on = design.over(SurveyDesign(last_year=truth.last_year))
        return going_on, max(pattern.last_held, last_catch - late)
    return design, last_catch
