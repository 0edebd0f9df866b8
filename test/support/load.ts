/** Requests each URL on four connections while `work` runs. It gives the distinct outcomes: a status with a body, or an error. */
export async function underLoad(urls, work) {
  const outcomes = new Set<string>();
  let isDone = false;
  const request = (url) =>
    fetch(url)
      .then(async (response) => `${response.status} ${await response.text()}`)
      .catch((error) => String(error.cause ?? error));
  const clients = [urls, urls, urls, urls].flat().map(async (url) => {
    while (!isDone) outcomes.add(await request(url));
  });
  try {
    await work();
  } finally {
    isDone = true;
    await Promise.all(clients);
  }
  return [...outcomes].toSorted();
}
