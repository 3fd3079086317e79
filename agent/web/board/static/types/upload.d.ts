// What an import says of its file, beyond the counts.

interface ImportResult {
  cancelled: number;
  left_out: number;
  columns_read: { header: string; column: string }[];
  columns_ignored: string[];
}
