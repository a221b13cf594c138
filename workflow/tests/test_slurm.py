"""Runs the workflow with its Slurm profile on a real Slurm. Started by test-slurm.sh."""

import os
import time
import unittest
from concurrent.futures import ThreadPoolExecutor

import slurm
from case import NET, NET_FILE, SLOW_SWEEP, WORKFLOW, Case, untimed

SHARDS = 3
# This Slurm keeps no accounts.
OPTIONS = ["--slurm-status-command", "squeue", "--slurm-init-seconds-before-status-checks", "5", "--slurm-no-account"]


class OnSlurm(Case):
    def test_a_cancelled_job_and_an_edit_leave_the_result_as_it_is(self) -> None:
        self.enterContext(slurm.cluster())
        os.environ["PETRILENS_TEST_SLURM"] = "1"
        whole = self.unsplit(NET_FILE, *SLOW_SWEEP)
        self.configure(arguments=SLOW_SWEEP, shards=SHARDS, memory_mb=500, petrilens=self.victim(f"2/{SHARDS}"))

        # The jobs wait in the queue until the model has changed.
        slurm.run("scontrol", "update", "PartitionName=main", "State=DOWN")
        with ThreadPoolExecutor() as pool:
            workflow = pool.submit(self.snakemake, "--profile", str(WORKFLOW / "profiles/slurm"), *OPTIONS)
            while len(slurm.jobs()) < SHARDS and not workflow.done():
                time.sleep(0.5)
            queued = [state for state, _ in slurm.jobs().values()]
            self.write(NET_FILE, NET.replace(": 3;", ": 4;"))
            slurm.run("scontrol", "update", "PartitionName=main", "State=UP")
            workflow.result()

        self.assertEqual(queued, SHARDS * ["PENDING"])
        self.assertEqual(untimed(self.merged()), whole)
        jobs = slurm.jobs()
        print(f"\n{len(whole)} rows equal those of the unsplit run. Slurm's jobs: {sorted(jobs.items())}")
        self.assertEqual(jobs.pop(self.assert_resumed()["job"]), ("CANCELLED", "500M"))
        self.assertEqual(list(jobs.values()), (SHARDS + 1) * [("COMPLETED", "500M")])


if __name__ == "__main__":
    unittest.main()
