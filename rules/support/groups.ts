// The units of the group level, whose jobs each go across scans.
import type { Wildcards } from "../../runner/index.js";
import type { About } from "../../steps/group/all-subjects.js";
import { FILES } from "../files.js";
import type { Contrast, Group } from "./cohort.js";
import { TargetError } from "./errors.js";
import { merged, type Place } from "./file-name.js";
import { pairLabels } from "./pairs.js";
import { type Per, per, type Scope } from "./stage.js";
import { channelAsked, pick, requireSettings, type Scan, type Study, segmentedScans } from "./study.js";
import { type Choices, Unit } from "./units.js";
import { allVesselStains, vesselStainAsked } from "./vessels.js";

const ENTITY_COLUMNS = { ses: "session_id", sample: "sample_id", acq: "acquisition", run: "run" };

/** One scan's share of a job across scans. */
export interface Member extends Place {
  readonly scan: Scan;
}

/** Scans, or one stain of each, that a job takes together. */
export class CohortUnit extends Unit {
  constructor(
    study: Study,
    wildcards: Wildcards,
    private readonly shares: readonly Member[],
    /** The stain that all the members show, as the dataset spells it. Whole scans and pairs have none. */
    readonly stain?: string,
  ) {
    super(study, wildcards);
  }

  override get choices(): Choices {
    const contrast = this.study.cohort().contrasts.map(({ label }) => label);
    return { ...super.choices, contrast, group: [...new Set(this.groups.map(({ label }) => label))] };
  }

  get members(): Member[] {
    return this.shares.map(({ scan, wildcards }) => ({ scan, wildcards: merged(this.wildcards, wildcards) }));
  }

  /** The contrast that was asked for. */
  get contrast(): Contrast {
    return pick(this.study.cohort().contrasts, ({ label }) => label, this.wildcards.contrast, "contrast");
  }

  /** The group that was asked for. */
  get group(): Group {
    return pick(this.groups, ({ label }) => label, this.wildcards.group, "group");
  }

  /** The members that the contrast's test uses. */
  get compared(): CohortUnit {
    return this.only(this.contrast);
  }

  /** The members of the group that was asked for. */
  get inGroup(): CohortUnit {
    return this.only(this.group);
  }

  /** Each segmented stain of the study. */
  get stains(): Place[] {
    return this.study.stains.map(({ wildcards }) => ({ wildcards: merged(this.wildcards, wildcards) }));
  }

  /** Only a job that leaves flagged scans out depends on which those are. */
  get flags(): string[] | undefined {
    return this.study.config.statistics.excludesFlagged ? FILES.registrationQuality.ofEach(this.shares) : undefined;
  }

  /** Whose each scan is: the animal and its row of participants.tsv, then what tells its scans apart. */
  get about(): About {
    const { columns, rows } = this.study.cohort();
    const scans = this.shares.map(({ scan }) => scan);
    const entities = Object.entries(ENTITY_COLUMNS).filter(
      ([key, column]) => !columns.includes(column) && new Set(scans.map((scan) => scan.entities.get(key))).size > 1,
    );
    return {
      columns: ["participant_id", ...columns, ...entities.map(([, column]) => column)],
      rows: scans.map((scan) => [
        scan.subject,
        ...(rows.get(scan.subject) ?? columns.map(() => "")),
        ...entities.map(([key]) => (scan.entities.has(key) ? `${key}-${scan.entities.get(key)}` : "")),
      ]),
    };
  }

  animals({ subjects }: Group | Contrast): number[][] {
    return subjects.map((subject) => [...this.shares.keys()].filter((at) => this.shares[at].scan.subject === subject));
  }

  /** The same unit with the scans of some animals alone. */
  private only({ subjects }: Group | Contrast): CohortUnit {
    const shares = this.shares.filter(({ scan }) => subjects.includes(scan.subject));
    return new CohortUnit(this.study, this.wildcards, shares, this.stain);
  }

  private get groups(): Group[] {
    return this.study.cohort().contrasts.flatMap(({ groups }) => groups);
  }
}

function wholeScans(study: Study, asked: Wildcards, scans: readonly Scan[]): CohortUnit {
  requireSettings(asked, study.wildcards);
  const members = scans.map((scan) => ({ scan, wildcards: scan.wildcards }));
  return new CohortUnit(study, merged(study.wildcards, asked), members);
}

/** Every pair of stains that some scan colocalises. */
function pairsInStudy(study: Study): string[] {
  return [...new Set(segmentedScans(study).flatMap((scan) => pairLabels(study, scan)))];
}

/** The units are those that `find` gives for each of the sets of wildcards. */
function perCohortOf(find: Scope<CohortUnit>["find"], names: (study: Study) => Wildcards[]): Per<CohortUnit> {
  return per({ find, all: (study) => names(study).map((asked) => find(study, asked)) });
}

/** The members are the scans that have a segmented stain. */
export const perCohort: Per<CohortUnit> = perCohortOf(
  (study, asked) => wholeScans(study, asked, segmentedScans(study)),
  ({ stains }) => (stains.length > 0 ? [{}] : []),
);

/** The members are one segmented stain of every scan that has it. */
export const perStainOfCohort: Per<CohortUnit> = perCohortOf(
  (study, asked) => {
    const { stain, wildcards } = channelAsked(study.stains, asked, "segmented stain");
    const members = segmentedScans(study).flatMap((scan) =>
      scan.segmented.filter((channel) => channel.stain === stain).map(({ wildcards }) => ({ scan, wildcards })),
    );
    return new CohortUnit(study, { ...study.wildcards, desc: wildcards.desc, ...asked }, members, stain);
  },
  ({ stains }) => stains.map(({ wildcards: { stain } }) => ({ stain })),
);

/** The members are the scans that have the `pair` that was asked for, or without one any pair. */
export const perPairOfCohort: Per<CohortUnit> = perCohortOf(
  (study, asked) => {
    const hasPair = (scan: Scan): boolean => pairLabels(study, scan).some((pair) => pair === (asked.pair ?? pair));
    const scans = segmentedScans(study).filter(hasPair);
    const unit = wholeScans(study, asked, scans);
    if (scans.length > 0) return unit;
    throw new TargetError(
      `No scan has such a pair of stains. The pairs are: ${pairsInStudy(study).join(", ") || "none"}.`,
    );
  },
  (study) => pairsInStudy(study).map((pair) => ({ pair })),
);

/** The members are one vessel stain of every scan that has it. */
export const perVesselsOfCohort: Per<CohortUnit> = perCohortOf(
  (study, asked) => {
    const all = allVesselStains(study);
    const { channel, wildcards } = vesselStainAsked(all, asked);
    const members = all.filter((member) => member.channel.stain === channel.stain);
    return new CohortUnit(
      study,
      { ...study.wildcards, vesseldesc: wildcards.vesseldesc, ...asked },
      members,
      channel.stain,
    );
  },
  (study) =>
    [...new Set(allVesselStains(study).map(({ wildcards }) => wildcards.vessels))].map((vessels) => ({ vessels })),
);
