# The rules that design weights and layouts.


rule synthesise_design:
    """Find one design's weights on one data set."""
    input:
        needs("synthesis"),
        request="{work}/synthesis/{key}/request.json",
    output:
        "{work}/synthesis/{key}/synthesis.json",
    log:
        "{work}/synthesis/{key}/job.log",
    resources:
        mem_mb=megabytes("synthesis"),
        runtime=minutes("synthesis"),
    conda:
        environment
    shell:
        job("designs.synthesise_design")


checkpoint propose_layout:
    """Optimise the positions on the last data set, which decides what is simulated next."""
    input:
        needs("layout"),
        request="{work}/layout/{key}/request.json",
    output:
        "{work}/layout/{key}/synthesis.json",
    log:
        "{work}/layout/{key}/job.log",
    resources:
        mem_mb=megabytes("layout"),
        runtime=minutes("layout"),
    conda:
        environment
    shell:
        job("designs.synthesise_design")


rule move_elements:
    """Give a new layout the old patterns, on a model that cannot be simulated again."""
    input:
        needs("moved"),
        request="{work}/moved/{key}/request.json",
    output:
        "{work}/moved/{key}/response.h5",
    log:
        "{work}/moved/{key}/job.log",
    localrule: True
    conda:
        environment
    shell:
        job("designs.move_elements")


checkpoint judge_layout:
    """Compare a layout's simulated sidelobes with its target, which decides whether a pass follows."""
    input:
        needs("layout_pass"),
        request="{work}/layout_pass/{key}/request.json",
    output:
        "{work}/layout_pass/{key}/pass.json",
    log:
        "{work}/layout_pass/{key}/job.log",
    localrule: True
    conda:
        environment
    shell:
        job("designs.judge_layout")
