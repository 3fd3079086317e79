// The Reports page.

/** A tag, its attributes and its children. */
type ReportElement = [string, Props, (ReportElement | string)[]];

type Period = { from: string; to: string };

interface ReportsPage {
  facilities: string[];
  /** How many reports have been asked for. */
  asked: number;
  session?: Session;
  facility?: string | null;
  today?: string;
  period?: Period;
  report?: Child;
  problem?: string | null;
  busy?: boolean;
}
