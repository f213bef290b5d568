"""The table of commands.

Each names a module of this package with ``add_arguments(parser)`` and ``run(arguments) -> int``, the exit status. Only
the module of the command that is run gets imported.
"""

GROUPS = {
    "evaluate": "measure methods against true stems or annotations",
    "train": "rebuild the bundled models, or train your own",
    "instruments": "train and use the instrument classifier",
    "labels": "export and import the label library",
}

COMMANDS: dict[str, tuple[str, str]] = {
    "separate": ("separate", "write each song's drums and rest"),
    "transcribe": ("transcribe", "write each song's drum hits, its beats, and MIDI with its tempo map"),
    "figure": ("figure", "draw a figure of a song's decomposition, as PDF, SVG or PNG"),
    "table": ("table", "write a table of a song's decomposition, as CSV"),
    "methods": ("methods", "list the methods, or one method's settings"),
    "labels export": ("labels_export", "write all labels, with their features, as CSV"),
    "labels import": ("labels_import", "merge labels from CSV into the library"),
    "instruments train": ("instruments_train", "train an instrument model on a folder of recordings"),
    "instruments classify": ("instruments_classify", "name the instrument in each file"),
    "instruments evaluate": ("instruments_evaluate", "cross-validate the instrument classifier on a folder"),
    "train all": ("train_all", "rebuild every bundled file"),
    "train guide": ("train_guide", "train or fine-tune the network that finds the drums, on your own songs"),
    "train transcriber": ("train_transcriber", "train a transcriber on annotated songs"),
    "train resource": ("train_resource", "rebuild one bundled file"),
    "evaluate separation": ("evaluate_separation", "compare separators against true stems"),
    "evaluate classifier": ("evaluate_classifier", "measure the component classifier on artists left out"),
    "evaluate papers": ("evaluate_papers", "repeat each paper's comparison, and write the page of results"),
    "evaluate labelling": ("evaluate_labelling", "measure what labels gain, with a simulated labeller"),
    "evaluate onsets": ("evaluate_onsets", "measure the onset detector against annotated times"),
    "evaluate transcription": ("evaluate_transcription", "compare transcribers against annotated hits"),
    "evaluate beats": ("evaluate_beats", "measure the beat tracker against annotated beats or tempos"),
    "doctor": ("doctor", "report versions, sound devices, folders and what is missing"),
}
