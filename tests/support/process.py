"""A child process that logs to a file, and that a test can stop, kill, freeze and start again."""
import signal
import subprocess

from tests.support.wait import DEADLINE_S, wait_for

CRASHES = {-signal.SIGSEGV, -signal.SIGBUS, -signal.SIGABRT, -signal.SIGFPE, -signal.SIGILL, -signal.SIGPIPE}


class Process:
    """If it has crashed, the next attempt to stop, kill or start it fails."""

    def __init__(self, log_path):
        self.log_path = log_path
        self.process = None

    def spawn(self, command, stdin=subprocess.DEVNULL, **options):
        self._require_no_crash()
        with open(self.log_path, "ab") as log:
            self.process = subprocess.Popen([str(word) for word in command], stdin=stdin, stdout=log,
                                            stderr=log, **options)

    def _require_no_crash(self):
        status = self.process and self.process.poll()
        assert status not in CRASHES, f"{self.process.args[0]} died of signal {-status}:\n{self.log}"

    @property
    def running(self):
        return self.process is not None and self.process.poll() is None

    @property
    def log(self):
        return self.log_path.read_text(errors="replace")

    def wait_log(self, text, count=1):
        wait_for(lambda: self.log.count(text) >= count, lambda: f"{text!r} in:\n{self.log}")

    def freeze(self):
        self.process.send_signal(signal.SIGSTOP)

    def thaw(self):
        self.process.send_signal(signal.SIGCONT)

    def kill(self):
        self.process.kill()
        self.process.wait()
        self._require_no_crash()

    def stop(self):
        """Returns the exit status, or None if it was not running."""
        if not self.running:
            self._require_no_crash()
            return None
        self.process.terminate()
        self.thaw()
        try:
            status = self.process.wait(DEADLINE_S)
        except subprocess.TimeoutExpired:
            self.kill()
            raise
        self._require_no_crash()
        return status
