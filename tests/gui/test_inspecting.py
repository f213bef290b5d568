"""What a researcher uses: matrices, similarity, stability, the reference, figures and tables."""

import csv
import xml.etree.ElementTree as ElementTree

import numpy as np
import pytest
from driving import click, labels, pick, pixels, press
from PySide6.QtCore import QPointF
from PySide6.QtWidgets import QMenu

from percussion_lab.audio.clip import Audio
from percussion_lab.audio.encode import write_audio
from percussion_lab.gui.dialogs.figure import FigureDialog
from percussion_lab.separate.separation import render_whole
from percussion_lab.store.analysis_spec import AnalysisSpec
from percussion_lab.workbench.tables import TABLES


def rows_of(path):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def texts_of(path):
    return {each.text for each in ElementTree.parse(path).iter("{http://www.w3.org/2000/svg}text")}


def export(window, widget, path, answer):
    """Through the widget's context menu."""
    word = "CSV" if answer(path).suffix == ".csv" else "paper"
    (action,) = (each for menu in widget.findChildren(QMenu) for each in menu.actions() if word in each.text())
    action.trigger()
    window.settle()
    assert not window.session.problems
    return path


def click_plot(plot, x, y):
    click(plot.viewport(), QPointF(plot.mapFromScene(plot.getViewBox().mapViewToScene(QPointF(x, y)))))


def heard(window):
    analysis, listening = window.session.analysis, window.workbench.listening
    weights = listening.stem_weights(analysis, listening.choice.stem)
    return render_whole(analysis.separation, analysis.audio, weights).samples


def test_the_matrices_and_the_similarity_follow_and_make_the_selection(window, answer, tmp_path):
    keys, lane = window.workbench.rows.keys, window.timeline.matrices
    press(window, "task_inspect", "matrices", "panel_Similarity")
    window.settle()
    before = pixels(lane)
    click(lane, lane.place_of(keys[20]))
    assert window.session.selection == (keys[20],) and pixels(lane) != before
    press(window, "drum_stay")
    window.settle()
    panel = window.docks.panel("Similarity")
    assert labels(window) == {keys[20]: True} and panel.summary.text().startswith(f"Component {keys[20]} is most like")
    click_plot(panel.matrix, 3, 9)
    window.settle()
    assert window.session.selection == (keys[3], keys[9])
    table = rows_of(export(window, panel.matrix, tmp_path / "alike.csv", answer))
    assert panel.summary.text().endswith(f"{float(table[9][keys[3]]):.2f}")


def test_stability_over_seeds_is_measured_shown_and_exported(window, answer, tmp_path):
    changes = {"hop": 1024, "window": 2048, "nmf.components": 4, "nmf.bands": 64, "nmf.divergence": "euclidean"}
    window.workbench.opening.analyse(AnalysisSpec("nmf-svm", changes))
    panel = window.docks.show("Similarity")
    window.settle()
    click(panel.run)
    window.settle()
    click_plot(panel.bars, 0.2, 2)
    table = rows_of(export(window, panel.bars, tmp_path / "stable.csv", answer))
    assert window.session.selection == ("3",) and list(table[0]) == [
        "component",
        "mean",
        *(f"seed_{n}" for n in range(1, 6)),
    ]
    assert len(table) == 4 and max(float(row["mean"]) for row in table) > 0.8
    assert len({table[3][f"seed_{n}"] for n in range(1, 6)}) > 1


def test_the_reference_and_the_error_are_heard_and_seen_and_it_unloads(window, windows, analysed, answer, song):
    answer(analysed.folder / "true-drums.wav")
    press(window, "task_inspect", "down", "hear_drums", "hear_reference")
    window.settle()
    assert window.session.side == "reference"  # what was asked for is heard once its file is chosen
    press(window, "hear_drums")
    ours, selection, sdr = heard(window), window.session.selection, window.status.sdr.text()
    true = analysed.demo.drums.samples
    for name, expected in [("reference", true), ("error", ours - true)]:
        click(window.task_bar.buttons[f"hear_{name}"])
        window.settle()
        np.testing.assert_allclose(heard(window), expected, atol=1e-6)
        assert window.timeline.spectrogram.mode == name and window.status.sdr.text() == sdr != ""
        assert (
            window.task_bar.buttons[f"hear_{name}"].isChecked()
            and not window.transport.buttons["hear_drums"].isChecked()
        )
    press(window, "drum", "hear_drums")
    np.testing.assert_array_equal(heard(window), ours)
    assert (window.session.selection, window.timeline.spectrogram.mode, labels(window)) == (selection, "tinted", {})
    press(window, "hear_reference")
    panel = window.docks.show("Compare")
    window.settle()
    click(panel.unload)
    assert window.session.side == "A" and not window.status.sdr.text()
    window.close()
    assert windows(song).workbench.comparing.reference is None


def test_another_songs_stem_is_refused_as_the_reference(window, analysed, answer, tmp_path):
    drums = analysed.demo.drums
    write_audio(answer(tmp_path / "other.wav"), Audio(drums.samples[::-1].copy(), drums.rate))
    window.menus.actions["reference"].trigger()
    window.settle()
    assert "other.wav" in window.problems.text.text() and window.workbench.comparing.reference is None


def test_figures_for_a_paper_show_what_is_in_view(window, answer, tmp_path):
    press(window, "task_inspect", "extend_down")
    window.timeline.view.show(2, 1)
    click(window.task_bar.buttons["export_figure"])
    dialog = window.findChild(FigureDialog)
    pick(dialog.components, "selected")
    path = answer(tmp_path / "figure.svg")
    click(dialog.export)
    window.settle()
    assert {"Time (s)", "Frequency (Hz)", "Component", "Gain", "2.4", "1", "2"} <= texts_of(path)
    assert not {"7", "4.0"} & texts_of(path)
    basis = window.docks.show("Inspector").basis
    assert {"Frequency (Hz)", "1k", "basis"} <= texts_of(export(window, basis, tmp_path / "basis.svg", answer))
    frequencies_hz = [
        float(row["Frequency (Hz)"]) for row in rows_of(export(window, basis, tmp_path / "b.csv", answer))
    ]
    assert max(frequencies_hz) == pytest.approx(window.session.analysis.decomposition.frequencies_hz[-1], rel=1e-4)


def test_every_table_is_csv(window, answer, analysed, tmp_path):
    press(window, "not_drum")
    window.workbench.comparing.load_reference(analysed.folder / "true-drums.wav")
    window.settle()
    tables = {}
    for name in TABLES:
        path = answer(tmp_path / f"{name}.csv")
        window.menus.actions[f"export_table_{name}"].trigger()
        window.settle()
        tables[name] = rows_of(path)
    component = window.session.analysis.components[4]
    np.testing.assert_allclose([float(row["5"]) for row in tables["gains"]], component.gain, rtol=1e-5)
    np.testing.assert_allclose([float(row["5"]) for row in tables["basis"]], component.spectrum, rtol=1e-5)
    assert [row["label"] for row in tables["components"][:2]] == ["0", ""] and tables["similarity"][4]["5"] == "1"
    window.workbench.comparing.compare([AnalysisSpec()])
    window.settle()
    scores = rows_of(export(window, window.docks.show("Compare").table, tmp_path / "scores.csv", answer))
    assert float(scores[-1]["sdr_db"]) == pytest.approx(window.workbench.comparing.live.sdr_db, abs=1e-3)
    (song,) = rows_of(export(window, window.docks.show("Songs").songs, tmp_path / "songs.csv", answer))
    assert (song["labelled"], song["components"]) == ("1", "30")
