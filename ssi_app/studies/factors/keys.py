"""The keys of a factors study, which are also the flags of the `ssi factors` commands."""

from typing import Annotated, Literal

from pydantic import Field

from ssi_app.studies.schema import Column, FileKeys, Finite, Keys, Positive, Probability, Study

Fraction = Annotated[float, Field(ge=0, le=1)]
Count = Annotated[int, Field(ge=1)]
Testing = Literal["subsystem", "system"]
Verification = Literal["test", "analysis"]


class SampleKeys(FileKeys):
    name: str
    kind: Literal["material", "load"] = "material"
    file: str
    column: Column = 1


class CatalogueKeys(FileKeys):
    file: str | None = None
    samples: list[SampleKeys] = Field(default_factory=list)


class BasisKeys(Keys):
    load_sigmas: Finite | None = None
    strength_sigmas: Finite | None = None
    load_fractile: Finite | str | None = None
    strength_fractile: Finite | str | None = None
    load_law: str = "normal"
    strength_law: str = "normal"


class TableKeys(Keys):
    loads: list[str] = Field(default_factory=list)
    materials: list[str] = Field(default_factory=list)
    load_cv: Fraction | None = None
    strength_cv: Fraction | None = None
    factor: Positive | None = None


class ProjectKeys(FileKeys):
    philosophy: Literal["qualification", "no-yield", "protoflight"] = "no-yield"
    testing: Testing = "subsystem"
    k_q: Positive | None = None
    k_q_reduced: Positive | None = None
    proven: Annotated[float, Field(gt=0.5, lt=1)] | None = None
    confidence: Finite | None = None
    risk: Probability | None = None
    items: Count | None = None
    parts: str | None = None
    classes: str | None = None
    standard: str | None = None


class SystemKeys(FileKeys):
    target: Probability = 0.999
    items: Count | None = None
    parts: str | None = None
    testing: Testing = "subsystem"
    factor: Positive | None = None


class MarginsKeys(FileKeys):
    file: str
    fos: Positive | dict[str, Positive] | None = None
    standard: str | None = None
    verification: Verification | None = None
    kq: Positive | None = None
    kp: Positive | None = None
    km: Positive | None = None
    kmp: Positive | None = None
    kld: Positive | None = None
    results: str | None = None
    sets: dict[str, str | list[int]] = Field(default_factory=dict)


class StandardKeys(Keys):
    name: str
    verification: Verification = "test"
    kq: Positive | None = None
    loads: list[str] = Field(default_factory=list)
    materials: list[str] = Field(default_factory=list)


class NonlinearKeys(FileKeys):
    load: str | None = None
    material: str | None = None
    load_cv: Fraction | None = None
    strength_cv: Fraction | None = None
    factor: Positive | None = None
    # One of: a table of load and stress, a formula of `load`, or a knee with a tangent ratio.
    curve: str | None = None
    formula: str | None = None
    knee: Positive | None = None
    tangent: Positive | None = None
    limit_load: Positive | None = None


class BoundsKeys(Keys):
    lower: Finite
    upper: Finite


class CaseKeys(Keys):
    name: str
    weight: Positive = 1.0
    variables: dict[str, str | Finite] = Field(default_factory=dict)


class PartialKeys(FileKeys):
    limit_state: str
    variables: dict[str, str | Finite]
    design: Annotated[dict[str, BoundsKeys], Field(min_length=1, max_length=1)]
    characteristic: dict[str, Probability] = Field(default_factory=dict)
    cases: str | list[CaseKeys] = Field(default_factory=list)


class TargetKeys(Keys):
    pf: Annotated[float, Field(ge=1e-100, lt=0.5)] = 1e-6


class FactorsStudy(Study):
    target: TargetKeys = Field(default_factory=TargetKeys)
    catalogue: CatalogueKeys = Field(default_factory=CatalogueKeys)
    basis: BasisKeys = Field(default_factory=BasisKeys)
    table: TableKeys | None = None
    project: ProjectKeys | None = None
    system: SystemKeys | None = None
    margins: MarginsKeys | None = None
    standard: StandardKeys | None = None
    nonlinear: NonlinearKeys | None = None
    partial: PartialKeys | None = None
