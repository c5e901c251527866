package matrix.qrlogin.compose

import androidx.annotation.StringRes
import androidx.compose.foundation.layout.Arrangement
import androidx.compose.foundation.layout.Box
import androidx.compose.foundation.layout.Column
import androidx.compose.foundation.layout.fillMaxWidth
import androidx.compose.foundation.layout.heightIn
import androidx.compose.foundation.layout.padding
import androidx.compose.foundation.layout.size
import androidx.compose.foundation.shape.CircleShape
import androidx.compose.material3.Button
import androidx.compose.material3.Icon
import androidx.compose.material3.LocalTextStyle
import androidx.compose.material3.MaterialTheme.colorScheme
import androidx.compose.material3.MaterialTheme.shapes
import androidx.compose.material3.MaterialTheme.typography
import androidx.compose.material3.OutlinedButton
import androidx.compose.material3.Surface
import androidx.compose.material3.Text
import androidx.compose.material3.TextButton
import androidx.compose.runtime.Composable
import androidx.compose.ui.Modifier
import androidx.compose.ui.graphics.Color
import androidx.compose.ui.graphics.vector.ImageVector
import androidx.compose.ui.res.stringResource
import androidx.compose.ui.semantics.LiveRegionMode
import androidx.compose.ui.semantics.contentDescription
import androidx.compose.ui.semantics.liveRegion
import androidx.compose.ui.semantics.semantics
import androidx.compose.ui.text.TextStyle
import androidx.compose.ui.text.font.FontFamily
import androidx.compose.ui.text.style.TextAlign
import androidx.compose.ui.text.style.TextDirection
import androidx.compose.ui.unit.dp
import matrix.qrlogin.LoginException

@Composable
internal fun Symbol(icon: ImageVector, isWarning: Boolean = false) =
    Surface(shape = CircleShape, color = if (isWarning) colorScheme.errorContainer else colorScheme.primaryContainer) {
        Icon(icon, contentDescription = null, Modifier.padding(22.dp).size(44.dp))
    }

@Composable
private fun Panel(color: Color, modifier: Modifier = Modifier, content: @Composable () -> Unit) =
    Surface(modifier.fillMaxWidth(), shapes.large, color) {
        Column(Modifier.padding(16.dp), Arrangement.spacedBy(4.dp)) { content() }
    }

private val announced = Modifier.semantics(mergeDescendants = true) { liveRegion = LiveRegionMode.Polite }

@Composable
internal fun Warning(@StringRes text: Int) = Panel(colorScheme.errorContainer, announced) {
    Text(stringResource(text), style = typography.bodyMedium.hyphenated())
}

@Composable
internal fun Note(@StringRes text: Int) = Panel(colorScheme.secondaryContainer, announced) {
    Text(stringResource(text), style = typography.bodyMedium.hyphenated())
}

@Composable
internal fun ErrorWarning(error: LoginException) = Panel(colorScheme.errorContainer, announced) {
    val words = errorWords(error)
    Text(words.title, style = typography.titleSmall.hyphenated())
    Text(words.nextStep, style = typography.bodyMedium.hyphenated())
}

/** A value wraps and is never cut short, since the end of a name is what tells a false one. */
@Composable
internal fun Fact(@StringRes label: Int, value: String, isCode: Boolean = false) =
    Panel(colorScheme.surfaceContainer, Modifier.semantics(mergeDescendants = true) {}) {
        Text(stringResource(label), color = colorScheme.onSurfaceVariant, style = typography.labelMedium.hyphenated())
        if (isCode) CodeText(value, typography.bodyLarge) else Text(value, style = typography.bodyLarge.leftToRight())
    }

@Composable
internal fun LargeCode(code: String, style: TextStyle) =
    Surface(shape = shapes.extraLarge, color = colorScheme.primaryContainer) {
        Box(Modifier.padding(16.dp)) { CodeText(code, style.copy(textAlign = TextAlign.Center)) }
    }

/** The spaces make a screen reader say "four, seven" and not "forty-seven". */
@Composable
private fun CodeText(code: String, style: TextStyle) = Text(
    code,
    Modifier.semantics { contentDescription = code.toList().joinToString(" ") },
    fontFamily = FontFamily.Monospace,
    style = style.leftToRight(),
)

/** In a right-to-left language the `@` of a user ID would move to its end. */
internal fun TextStyle.leftToRight() = copy(textDirection = TextDirection.Ltr)

private val buttonSize = Modifier.fillMaxWidth().heightIn(min = 52.dp)

@Composable
internal fun MainButton(@StringRes label: Int, onClick: () -> Unit, isEnabled: Boolean = true) =
    Button(onClick, buttonSize, isEnabled) { ButtonLabel(label) }

@Composable
internal fun SecondButton(@StringRes label: Int, onClick: () -> Unit) =
    OutlinedButton(onClick, buttonSize) { ButtonLabel(label) }

@Composable
internal fun PlainButton(@StringRes label: Int, onClick: () -> Unit) =
    TextButton(onClick, buttonSize) { ButtonLabel(label) }

@Composable
private fun ButtonLabel(@StringRes label: Int) = Text(stringResource(label), style = LocalTextStyle.current.centred())
