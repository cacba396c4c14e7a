// Plays the frames of a field through time.
for (const film of document.querySelectorAll(".film")) {
  const frames = film.querySelectorAll("data");
  const [button, slider] = film.querySelectorAll("button, input");
  let timer = null;

  const show = (index) => {
    slider.value = index;
    film.querySelector(".map").href.baseVal = frames[index].value;
    film.querySelectorAll(".title").forEach((line, number) => {
      line.textContent = number === 0 ? frames[index].textContent : "";
    });
  };
  const stop = () => {
    clearInterval(timer);
    timer = null;
    button.textContent = "Play";
  };
  const atEnd = () => slider.valueAsNumber === frames.length - 1;
  const play = () => {
    if (atEnd()) show(0);
    const pause = Math.min(250, 8000 / frames.length);
    timer = setInterval(() => (atEnd() ? stop() : show(slider.valueAsNumber + 1)), pause);
    button.textContent = "Pause";
  };

  button.addEventListener("click", () => (timer === null ? play() : stop()));
  slider.addEventListener("input", () => {
    stop();
    show(slider.valueAsNumber);
  });
}
