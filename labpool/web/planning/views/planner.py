"""The planner page: every method compared for a prevalence and batch, as they are typed."""

from dataclasses import dataclass
from typing import Any

from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, render
from django.views.decorators.http import require_safe

from labpool.lab.models import Assay
from labpool.lab.services.planning.overview import Prevalence, prevalence_of
from labpool.lab.services.planning.planner import method_named, refusing_bad_plans
from labpool.lab.services.planning.sensitivity import USUAL_SPECIMENS, usual_specimens
from labpool.lab.services.setup.limits import limits_of
from labpool.pooling import planning
from labpool.pooling.design import AnyMethod, Method, SpecialMethod
from labpool.pooling.planning import MAX_SPECIMENS, Limits, Option, Plan
from labpool.web.common.forms import METHOD_SUMMARIES
from labpool.web.common.refusals import refusals_on
from labpool.web.common.requests import whole_number
from labpool.web.planning.charts import Figures
from labpool.web.planning.forms import PlannerForm

WITHOUT_ASSAY = {"prevalence": "1", "specimens": USUAL_SPECIMENS, "max_pool_size": 32, "retesting": "alone"}
SHOWN: tuple[AnyMethod, ...] = (*Method, SpecialMethod.ARRAY)


@dataclass(frozen=True)
class ComparedMethod:
    method: AnyMethod
    about: str
    option: Option | None  # None where the limits rule the method out
    is_permitted: bool
    is_recommended: bool


def typed_percent(share: float) -> str:
    return f"{share * 100:.3g}"


def _starting_values(assay: Assay, estimate: Prevalence, limits: Limits) -> dict[str, Any]:
    pools = limits.max_pools_per_specimen
    return {
        "prevalence": typed_percent(estimate.value),
        "specimens": min(assay.specimens.waiting().count(), MAX_SPECIMENS) or usual_specimens(assay),
        "max_pool_size": limits.max_pool_size,
        "aliquots": None if pools is None else min(pools + 1, MAX_SPECIMENS),
        "retesting": assay.retesting,
    }


def _compare(
    typed: dict[str, Any], permitted: set[AnyMethod], least_pool: int
) -> tuple[Plan, list[ComparedMethod]]:
    """Only a permitted method is recommended, but the others show what permitting them would gain."""
    with refusing_bad_plans():
        limits = Limits(typed["max_pool_size"], typed["aliquots"] and typed["aliquots"] - 1, least_pool)
        plan, others = (
            planning.plan(
                typed["prevalence"], typed["specimens"], limits, methods, retesting=typed["retesting"]
            )
            for methods in (permitted, set(SHOWN) - permitted)
        )
    options = {option.method: option for option in (*plan.options, *others.options)}
    best = plan.recommended.method if plan.recommended else None
    return plan, [
        ComparedMethod(name, METHOD_SUMMARIES[name], options.get(name), name in permitted, name == best)
        for name in SHOWN
    ]


@require_safe
def planner(request: HttpRequest) -> HttpResponse:
    context: dict[str, Any] = {"assays": Assay.objects.filter(is_active=True).only("name")}
    starting, permitted, least_pool = WITHOUT_ASSAY, set(SHOWN), 1
    if chosen := request.GET.get("assay"):
        assay = get_object_or_404(Assay, pk=whole_number(chosen) or 0)
        estimate, allowed = prevalence_of(assay), limits_of(assay)
        starting = _starting_values(assay, estimate, allowed.limits)
        permitted, least_pool = (
            {Method.INDIVIDUAL, *map(method_named, assay.methods)},
            allowed.limits.min_pool_size,
        )
        context |= {"assay": assay, "estimate": estimate, "allowed": allowed}
    form = PlannerForm(starting | request.GET.dict())
    if form.is_valid():
        with refusals_on(form):
            typed = form.cleaned_data
            plan, rows = _compare(typed, permitted, least_pool)
            context |= {
                "plan": plan,
                "rows": rows,
                "figures": Figures.at(plan.prevalence, typed["max_pool_size"]),
            }
            context["most_tests"] = max(row.option.expected_tests for row in rows if row.option)
    return render(request, "planner/planner.html", context | {"form": form})
