"""The process that client.py starts: it runs one script with Gmsh's own parser, then answers questions about it."""

import os
import pickle
import re
import threading
import time
import traceback
from pathlib import Path
from typing import Any, NoReturn

from kachanov.mesh.formats.raw import decoded

MAX_WARNINGS = 8
_HIDDEN_INPUTS = r"\b(?:\w*SystemCall|GetEnv|OnelabRun)\b|\bSystem\s*(?:[(\"']|Str|Sprintf)"
# Pictures and exported files are thrown away, so what goes wrong with them does not matter. The rest are summaries.
_HARMLESS = (
    r"graphical interface|Unknown output file|without (?:Fltk|FLTK)|^-{9}|^Mesh generation error summary"
    r"|^\d+ (?:warning|error)s?$|^Check the full log"
)


class GmshLog:
    """Gmsh's messages. They are read from a file, which outlasts a crash and may be in any encoding."""

    def __init__(self, file: Path, folder: Path):
        self._file, self._folder, self._text = file.open("rb"), folder, ""

    def check(self) -> None:
        news = decoded(self._file.read())
        if errors := self._messages("Error", news):
            placed = [error for error in errors if ", line " in error]  # the parser's often follows the kernel's
            raise _complaint(": ".join(dict.fromkeys([*placed[:1], errors[0]])))
        self._text += news

    def warnings(self) -> list[str]:
        self.check()
        found = list(dict.fromkeys(self._messages("Warning", self._text)))
        more = [f"and {len(found) - MAX_WARNINGS} more"] if len(found) > MAX_WARNINGS else []
        return found[:MAX_WARNINGS] + more

    def _messages(self, kind: str, text: str) -> list[str]:
        """Each starts with its file and line if the parser gave them, or with the included file that was being read."""
        found, reading = [], []
        for label, line in re.findall(r"^(Info|Warning|Error) *: (.*)", text, re.MULTILINE):
            line = self.shortened(line.strip())
            if opened := re.match(r"Reading '(.*)'", line):
                reading.append(opened[1])
            elif line.startswith("Done reading '"):
                reading = reading[:-1]
            elif label == kind and not re.search(_HARMLESS, line):
                lacks_file = len(reading) > 1 and ", line " not in line and reading[-1] not in line
                found.append(f"in {reading[-1]}: {line}" if lacks_file else line)
        return found

    def shortened(self, message: str) -> str:
        return re.sub(r"^'(.*?)', line (\d+) ?:", r"\1, line \2:", message.replace(f"'{self._folder}/", "'"))


class GmshServer:
    def __init__(self) -> None:
        # Gmsh, and any program that a script starts, gets the log for its output and nothing for its input.
        self._questions, self._answers = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
        os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
        os.dup2(2, 1)
        threading.Thread(target=_end_with, args=[os.getppid()], daemon=True).start()
        os.environ["LD_PRELOAD"] = os.environ["LD_PRELOAD"].rpartition(" ")[0]

    def run(self) -> NoReturn:
        self._path, self._scratch, size, edges_per_turn, quickly = pickle.load(self._questions)
        import gmsh  # here, so that a library that it lacks is reported

        from kachanov.mesh.gmsh.file_hooks import FileHooks
        from kachanov.mesh.gmsh.model import GmshModel

        if not os.access(self._path, os.R_OK) or not self._path.is_file():
            raise ValueError("cannot be read. Check the path")
        os.chdir(self._path.parent)
        gmsh.initialize(readConfigFiles=False, interruptible=False)
        gmsh.option.setNumber("General.AbortOnError", 0)
        self._log = GmshLog(self._scratch / "log", self._path.parent)
        self._model = GmshModel(size, edges_per_turn, quickly, self._log.check, self.fail)
        self._files = FileHooks(self._scratch, self._model.texts, self._after_exit, self.fail)
        gmsh.merge(str(self._path))
        self._serve()

    def _after_exit(self) -> None:
        """The script has said `Exit`, and the parser will not return. An empty script ends as this one would have."""
        import gmsh

        try:
            (empty := self._scratch / "empty.geo").write_text("\n")
            gmsh.merge(str(empty))
            del self._files.read[empty], self._model.texts[-1]
            self._serve()
        except Exception as error:
            self.fail(error)

    def _serve(self) -> NoReturn:
        import gmsh

        from kachanov.mesh.gmsh import shapes

        self._log.check()
        if (last := gmsh.logger.getLastError()) and not re.search(_HARMLESS, last):  # the script has silenced the log
            raise _complaint(self._log.shortened(last))
        self._model.script_has_ended()
        answer = None
        while True:
            self._log.check()
            self._send(answer)
            question, arguments = pickle.load(self._questions)
            answer = self._mesh() if question == "mesh" else getattr(shapes, question)(*arguments)

    def _mesh(self) -> Any:
        from kachanov.mesh.gmsh.client import GmshResult

        self._model.mesh()
        raw = self._model.raw_mesh()
        somewhere = self._path.name + " or a file that it includes" * (len(self._model.texts) > 1)
        for warning in self._log.warnings():
            is_placed = ", line " in warning or warning.startswith("in ")
            raw.notes.append(f"Gmsh warns: {warning if is_placed else f'{somewhere}: {warning}'}")
        return GmshResult(raw, self._files.read, self._model.coarsening, not self._model.script_has(_HIDDEN_INPUTS))

    def _send(self, answer: Any) -> None:
        pickle.dump(answer, self._answers)
        self._answers.flush()

    def fail(self, error: Exception) -> NoReturn:
        if type(error) is Exception:  # Gmsh raises the base class
            error = _complaint(error)
        error.add_note("".join(traceback.format_exception(error)))
        try:
            self._send(error)
        finally:
            os._exit(1)


def _complaint(error: object) -> ValueError:
    return ValueError(f"Gmsh says: {error}. Open the file in Gmsh and mend it")


def _end_with(parent: int) -> None:
    """A long meshing must not outlive a caller that was killed."""
    while os.getppid() == parent:
        time.sleep(1)
    os._exit(1)


if __name__ == "__main__":
    server = GmshServer()
    try:
        server.run()
    except Exception as error:  # among them the end of the questions
        server.fail(error)
