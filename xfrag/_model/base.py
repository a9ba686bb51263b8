"""What all models have in common."""

import html


class Immutable:
    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError(f"A {type(self).__name__} is immutable; fit or build a new one.")

    def __delattr__(self, name: str) -> None:
        self.__setattr__(name, None)

    def _summary(self) -> tuple[str, dict[str, str]]:
        """Return a title, and the rows of the repr."""
        raise NotImplementedError

    def __repr__(self) -> str:
        title, rows = self._summary()
        width = max(map(len, rows))
        return "\n".join(
            [f"<{title}>", *(f"  {key:{width}}  {text}" for key, text in rows.items())]
        )

    def _repr_html_(self) -> str:
        title, rows = self._summary()
        cell = '<td style="text-align:left">{}</td>'
        body = "".join(
            "<tr>" + "".join(cell.format(html.escape(each)) for each in row) + "</tr>"
            for row in rows.items()
        )
        return f"<table><caption><b>{html.escape(title)}</b></caption>{body}</table>"
