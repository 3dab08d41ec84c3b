"""The process that client.py starts: it opens one file with Gmsh's own readers, then answers questions about it."""

import os
import pickle
import re
import threading
import time
import traceback
from pathlib import Path
from typing import Any, NoReturn

from kachanov.mesh import cache
from kachanov.mesh.formats.raw import decoded
from kachanov.mesh.gmsh.job import SIZE_IS_CHECKED, CoarseningFailed, GmshCrash, GmshResult

MAX_WARNINGS = 8  # more are the same mistake over again
FIRST_CAP = 700e6  # bytes, until trials have shown that the mesh is within the limit: a million cells need less
MEMORY_SHARE = 0.5  # of the machine's, from then on: a mesh that takes more could not be solved on it
_HIDDEN_INPUTS = r"\b(?:\w*SystemCall|GetEnv|OnelabRun)\b|\bSystem\s*(?:[(\"']|Str|Sprintf)"
# Pictures and exported files are thrown away, so what goes wrong with them does not matter. The rest are summaries.
_HARMLESS = (
    r"graphical interface|Unknown output file|without (?:Fltk|FLTK)|^-{9}|^Mesh generation error summary"
    r"|^\d+ (?:warning|error)s?$|^Check the full log"
)
_MEND = "Open the file in Gmsh and mend it"


class GmshLog:
    """Gmsh's messages. They are read from a file, which outlasts a crash and may be in any encoding."""

    def __init__(self, file: Path, folder: Path):
        self._file, self._folders, self._text = file.open("rb"), (folder, file.parent), ""

    def check(self, fix: str = _MEND) -> None:
        news = decoded(self._file.read())
        if errors := self._messages("Error", news):
            placed = [error for error in errors if ", line " in error]  # the parser's often follows the kernel's
            raise _complaint(": ".join(dict.fromkeys([*placed[:1], errors[0]])), fix)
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
        for folder in self._folders:
            message = message.replace(f"'{folder}/", "'")
        return re.sub(r"^'(.*?)', line (\d+) ?:", r"\1, line \2:", message)


class GmshServer:
    def __init__(self) -> None:
        # Gmsh, and any program that a script starts, gets the log for its output and nothing for its input.
        self._questions, self._answers = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
        os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
        os.dup2(2, 1)
        self._parent = os.getppid()

    def run(self) -> NoReturn:
        self._job, self._scratch = job, scratch = pickle.load(self._questions)
        threading.Thread(target=self._watch, daemon=True).start()
        import gmsh  # here, so that a library that it lacks is reported

        from kachanov.mesh.gmsh import file_hooks, meshing, step

        os.chdir(job.path.parent)
        gmsh.initialize(readConfigFiles=False, interruptible=False)
        gmsh.option.setNumber("General.AbortOnError", 0)
        self._log = GmshLog(scratch / "log", job.path.parent)
        self._mesher = meshing.ModelMesher(job, self._log.check, self.fail)
        self._files, self._warnings = {job.path: cache.content(job.path)}, []
        if job.format == "geo":
            os.environ["LD_PRELOAD"] = os.environ["LD_PRELOAD"].rpartition(" ")[0]
            self._hooks = file_hooks.FileHooks(job, scratch, self._mesher.texts, self._after_exit, self.fail)
            self._files, self._warnings = self._hooks.read, self._hooks.warnings
            gmsh.merge(str(job.path))
        elif job.format == "step":
            try:
                self._mesher.notes.update(step.open_step(job.path, scratch))
            finally:
                self._log.check()
        self._serve()

    def _after_exit(self) -> None:
        """The script has said `Exit`, and the parser will not return. An empty script ends as this one would have."""
        import gmsh

        try:
            (empty := self._scratch / "empty.geo").write_text("\n")
            gmsh.merge(str(empty))
            del self._files[empty], self._mesher.texts[-1]
            self._serve()
        except Exception as error:
            self.fail(error)

    def _serve(self) -> NoReturn:
        import gmsh

        if self._job.trial_share is None:  # a trial's script may miss its own meshing
            self._log.check()
            if (last := gmsh.logger.getLastError()) and not re.search(_HARMLESS, last):  # the log was silenced
                raise _complaint(self._log.shortened(last))
        self._mesher.script_has_ended()
        while True:
            question, arguments = pickle.load(self._questions)
            self._send(self.answer(question, *arguments))

    def answer(self, question: str, *arguments: Any) -> Any:
        from kachanov.mesh.gmsh import msh, shapes

        if question == "count":
            return self._mesher.trial_count()
        answers = {
            "mesh": self._mesh,
            "regroup": msh.regroup,
            "halve_arcs": shapes.halve_arcs,
            "project": shapes.project,
        }
        answer = answers[question](*arguments)  # type: ignore[operator]
        self._log.check()
        return answer

    def _mesh(self) -> GmshResult:
        from kachanov.mesh.gmsh import model, msh

        mesher = self._mesher
        if self._job.format == "msh":
            try:
                raw = msh.read_msh(self._job.path, self._scratch)
            finally:
                self._log.check("It may be cut short or damaged: export it again")
        else:
            mesher.mesh()
            raw = model.raw_mesh()
        raw.notes += mesher.notes
        raw.warnings += self._warnings
        raw.declared["order"] = mesher.order
        somewhere = self._job.path.name + " or a file that it includes" * (len(mesher.texts) > 1)
        for warning in self._log.warnings():
            is_placed = ", line " in warning or warning.startswith("in ")
            raw.notes.append(f"Gmsh warns: {warning if is_placed else f'{somewhere}: {warning}'}")
        return GmshResult(raw, self._files, mesher.coarsening, not mesher.script_has(_HIDDEN_INPUTS), mesher.is_refined)

    def _watch(self) -> None:
        """A meshing must not outlive a caller that was killed, nor fill the machine."""
        most = MEMORY_SHARE * os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
        while os.getppid() == self._parent:
            is_lifted = not self._job.is_capped or (self._scratch / SIZE_IS_CHECKED).exists()
            if _resident_bytes() > (cap := most if is_lifted else FIRST_CAP):
                self.fail(GmshCrash(f"takes Gmsh over {cap / 1e9:.1f} GB of memory. Ask for fewer cells"))
            time.sleep(0.1)
        os._exit(1)

    def _send(self, answer: Any) -> None:
        pickle.dump(answer, self._answers)
        self._answers.flush()

    def fail(self, error: Exception) -> NoReturn:
        if isinstance(error, MemoryError) or (type(error) is Exception and not str(error)):
            error = GmshCrash("Gmsh ran out of memory. Ask for fewer cells, or give the job more")
        elif type(error) is Exception:  # Gmsh raises the base class
            error = _complaint(error)
        if type(error) is ValueError and hasattr(self, "_mesher") and self._mesher.coarsening > 1:
            error = CoarseningFailed(*error.args)
        error.add_note("".join(traceback.format_exception(error)))
        try:
            self._send(error)
        finally:
            os._exit(1)


def _resident_bytes() -> int:
    """Known on Linux only."""
    status = Path("/proc/self/statm")
    return int(status.read_text().split()[1]) * os.sysconf("SC_PAGE_SIZE") if status.exists() else 0


def _complaint(error: object, fix: str = _MEND) -> ValueError:
    return ValueError(f"Gmsh says: {error}. {fix}")


def main() -> NoReturn:
    server = GmshServer()
    try:
        server.run()
    except Exception as error:  # among them the end of the questions
        server.fail(error)


if __name__ == "__main__":
    main()
