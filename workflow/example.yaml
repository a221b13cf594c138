# From the project's root: snakemake --snakefile workflow/Snakefile --configfile workflow/example.yaml --cores 2
files: [models/kanban.andl]
arguments: ["--const", "N=1..3,arrival=0.2..2 step 0.2", "-f", "R{leave}=? [ S ]"]
shards: 4
