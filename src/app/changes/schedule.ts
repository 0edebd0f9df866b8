/**
 * Runs `step` for each item, after the earlier ones that it needs, and up to `concurrency` at once.
 * Once `isHalted`, it begins no more, and waits for those under way.
 */
export async function schedule<T>(
  items: readonly T[],
  step: (item: T) => Promise<void> | undefined,
  {
    concurrency,
    needsOf,
    isHalted,
  }: { concurrency: number; needsOf: (item: T) => readonly T[]; isHalted: () => boolean },
): Promise<void> {
  if (concurrency === 1) {
    for (const item of items) if (!isHalted()) await step(item);
    return;
  }
  let free = concurrency;
  const waiting: Array<() => void> = [];
  const finished = new Map<T, Promise<void>>();
  const take = async (item: T, before: ReadonlyArray<Promise<void>>): Promise<void> => {
    await Promise.all(before);
    if (free-- <= 0) await new Promise<void>((resume) => waiting.push(resume));
    if (!isHalted()) await step(item);
    free++;
    waiting.shift()?.();
  };
  for (const item of items)
    finished.set(
      item,
      take(
        item,
        needsOf(item).flatMap((needed) => finished.get(needed) ?? []),
      ),
    );
  await Promise.all(finished.values());
}
