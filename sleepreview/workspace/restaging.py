"""Finished reviews follow the night's stages when those that they were given are taken back."""

from sleepreview.domain import Hypnogram
from sleepreview.review.codec import dump_hypnogram
from sleepreview.review.session import ReviewSession
from sleepreview.workspace.context import Layer, merged
from sleepreview.workspace.nights import NightFolder
from sleepreview.workspace.workspace import Workspace


def restage(
    workspace: Workspace, folder: NightFolder, before: Hypnogram | None, layers: list[Layer]
) -> None:
    """Give the stages of `layers` to the reviews that had the night's `before`.

    An open review follows by itself. Of those finished without stages, only imports get them,
    since nobody decided anything there by the stages. If it is cut short, doing it again
    completes it.
    """
    after, old = merged(layers).hypnogram, dump_hypnogram(before)
    if dump_hypnogram(after) == old:
        return
    brought_their_own = {layer.review for layer in layers if layer.hypnogram}
    for review in workspace.reviews(folder, lambda _: None):
        had_the_nights = review.id not in brought_their_own and (before or review.imported)
        if review.finished and had_the_nights and dump_hypnogram(review.hypnogram) == old:
            with ReviewSession(review.path) as session:
                session.restage(after)
