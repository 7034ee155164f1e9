"""The inbox of analysers' results."""

from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse
from django.views.decorators.http import require_POST, require_safe

from labpool.accounts.models import Role
from labpool.lab.models import AnalyserTest, Assay, Batch, SampleResult, Specimen
from labpool.lab.services.batching import retests
from labpool.lab.services.deciding import look_back
from labpool.lab.services.exchange import confirming, dismissing, matching, sample_results
from labpool.lab.services.exchange.matching import MOST_AT_ONCE
from labpool.refusals import Refusal
from labpool.web.common.permissions import needs, user_of
from labpool.web.common.refusals import refusals_as_messages, refusals_on
from labpool.web.common.requests import posted, whole_number
from labpool.web.exchange.forms import AnalyserTestForm
from labpool.wording import counted, listed


@require_safe
def inbox(request: HttpRequest) -> HttpResponse:
    return _show(request)


def _show(request: HttpRequest, **kept: object) -> HttpResponse:
    waiting = list(sample_results.waiting()[:MOST_AT_ONCE])
    found = matching.matches(waiting)
    unnamed = {
        (match.result.analyser, match.result.test, assay): (match.result, assay)
        for match in found
        for assay in match.to_name_for
    }
    context = {
        "ready": [match for match in found if not match.obstacle],
        "blocked": [match for match in found if match.obstacle],
        "controls": [(result, matching.about_control(result)) for result in waiting if result.is_control],
        "unnamed": list(unnamed.values()),
        "more": len(waiting) == MOST_AT_ONCE,
        "meanings": AnalyserTest.objects.select_related("assay").order_by("id"),
    }
    return render(request, "exchange/analysers.html", context | kept)


def _ids(request: HttpRequest, name: str) -> set[int]:
    return set(filter(None, map(whole_number, request.POST.getlist(name)[: MOST_AT_ONCE + 1])))


@require_POST
@needs(Role.TECHNICIAN, "enter results")
def confirm(request: HttpRequest) -> HttpResponse:
    ids = _ids(request, "result")
    try:
        if request.POST.get("reason", "").strip():  # Enter in that field presses the form's first button
            raise Refusal("You gave a reason to dismiss these. Press the button that you mean.")
        entered = confirming.confirm(
            user=user_of(request),
            ids=ids,
            controls_passed="controls_passed" in request.POST,
            despite_doubts=_ids(request, "doubted"),
            seen={pk: whole_number(request.POST.get(f"well{pk}")) or 0 for pk in ids},
        )
    except Refusal as refusal:
        return _show(request, problems=refusal.problems, ticked=ids, is_kept=True)
    messages.success(request, f"Entered {counted(len(ids), 'result')} on {listed(entered)}.")
    for plate, runs in entered.items():
        for run in runs:
            if run.problem:
                messages.error(request, f"Run {run.run} of {plate} does not count. {run.problem}")
    changes = [change for runs in entered.values() for run in runs for change in run.withdrawals]
    if changes:
        barcodes = listed(dict.fromkeys(change.barcode for change in changes))
        messages.warning(request, f"This withdrew the released results of {barcodes}.")
    batches = Batch.objects.filter(wells__calls__run__sample_results__in=ids).distinct()[:2]
    if len(batches) == 1 and not sample_results.waiting().exists():
        return redirect(batches[0])
    return redirect("analyser_results")


@require_POST
@needs(Role.TECHNICIAN, "dismiss an analyser's result")
def dismiss(request: HttpRequest) -> HttpResponse:
    listed_before = look_back.unsettled().count()
    try:
        count = dismissing.dismiss(
            user=user_of(request),
            ids=_ids(request, "shown" if "all" in request.POST else "result"),
            reason=request.POST.get("reason", ""),
        )
    except Refusal as refusal:
        return _show(request, problems=refusal.problems)
    messages.success(request, f"Dismissed {counted(count, 'result')}.")
    if (doubted := look_back.unsettled().count() - listed_before) > 0:
        messages.warning(
            request, f"A supervisor must now look back on {counted(doubted, 'released result')}. Tell one."
        )
    return redirect("analyser_results")


@require_POST
@needs(Role.TECHNICIAN, "lay out retests")
def lay_out_alone(request: HttpRequest, pk: int) -> HttpResponse:
    specimen = get_object_or_404(Specimen, pk=pk)
    with refusals_as_messages(request):
        well = retests.lay_out_alone(user=user_of(request), specimen=specimen)
        messages.success(
            request,
            f"{specimen} is laid out in {well.position}. Test it again, or enter the analyser's result there "
            "by hand. Then dismiss the result that came before.",
        )
        return redirect(well.plate)
    return redirect(specimen)


@needs(Role.SUPERVISOR, "say what an analyser's test is")
def name_test(request: HttpRequest, pk: int, assay_id: int) -> HttpResponse:
    result, assay = get_object_or_404(SampleResult, pk=pk), get_object_or_404(Assay, pk=assay_id)
    which = {"analyser": result.analyser, "test": result.test}
    meaning = AnalyserTest.objects.filter(assay=assay, **which).first()
    known = meaning.analytes if meaning else {}
    alike = [result, *sample_results.waiting().filter(is_control=False, **which)[:MOST_AT_ONCE]]
    targets = dict.fromkeys([*known, *(item["target"] for other in alike for item in other.targets)])
    form = AnalyserTestForm(posted(request), sorted(targets), assay, known)
    if form.is_valid():
        with refusals_on(form):
            sample_results.name_test(user=user_of(request), assay=assay, analytes=form.values(), **which)
            messages.success(request, f"{result.test} on the {result.analyser} is now read as {assay}.")
            return redirect("analyser_results")
    context = {
        "title": f"Is {result.test} on the {result.analyser} your {assay}?",
        "lead": "If it is another test on the same tube, go back and dismiss its results.",
        "form": form,
        "submit": "Yes, read it so",
        "back": reverse("analyser_results"),
    }
    return render(request, "form_page.html", context)


@require_POST
@needs(Role.SUPERVISOR, "say what an analyser's test is")
def forget_test(request: HttpRequest, pk: int) -> HttpResponse:
    sample_results.forget_test(user=user_of(request), meaning=get_object_or_404(AnalyserTest, pk=pk))
    messages.success(request, "labpool will ask again. Results that are already entered stay as they are.")
    return redirect("analyser_results")
