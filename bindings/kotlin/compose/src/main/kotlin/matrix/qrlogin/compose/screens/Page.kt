package matrix.qrlogin.compose

import androidx.compose.foundation.layout.Arrangement
import androidx.compose.foundation.layout.Box
import androidx.compose.foundation.layout.BoxWithConstraints
import androidx.compose.foundation.layout.Column
import androidx.compose.foundation.layout.Row
import androidx.compose.foundation.layout.Spacer
import androidx.compose.foundation.layout.fillMaxHeight
import androidx.compose.foundation.layout.fillMaxSize
import androidx.compose.foundation.layout.padding
import androidx.compose.foundation.layout.safeDrawingPadding
import androidx.compose.foundation.layout.widthIn
import androidx.compose.foundation.rememberScrollState
import androidx.compose.foundation.verticalScroll
import androidx.compose.material3.MaterialTheme.colorScheme
import androidx.compose.material3.MaterialTheme.typography
import androidx.compose.material3.Surface
import androidx.compose.material3.Text
import androidx.compose.runtime.Composable
import androidx.compose.runtime.getValue
import androidx.compose.runtime.produceState
import androidx.compose.ui.Alignment
import androidx.compose.ui.Modifier
import androidx.compose.ui.res.stringResource
import androidx.compose.ui.semantics.heading
import androidx.compose.ui.semantics.paneTitle
import androidx.compose.ui.semantics.semantics
import androidx.compose.ui.text.TextStyle
import androidx.compose.ui.text.style.Hyphens
import androidx.compose.ui.text.style.LineBreak
import androidx.compose.ui.text.style.TextAlign
import androidx.compose.ui.text.style.TextDirection
import androidx.compose.ui.unit.dp
import kotlinx.coroutines.delay

/** Every screen's layout. It scrolls when the text is large, and in a wide space has its picture to the side. */
@Composable
internal fun Page(
    title: String,
    text: String,
    picture: @Composable () -> Unit,
    buttons: @Composable () -> Unit,
    deadlineMs: Long? = null,
    content: @Composable () -> Unit = {},
) = Surface(Modifier.fillMaxSize().semantics { paneTitle = title }) {
    BoxWithConstraints {
        // Measured with the keyboard's space, so that the layout stays when that opens.
        val isWide = maxWidth > maxHeight
        Row(Modifier.fillMaxSize().safeDrawingPadding(), Arrangement.Center, Alignment.CenterVertically) {
            if (isWide) Box(Modifier.weight(2f).padding(16.dp), Alignment.Center) { picture() }
            Column(
                Modifier.weight(3f, fill = isWide).widthIn(max = 480.dp).fillMaxHeight()
                    .verticalScroll(rememberScrollState()).padding(horizontal = 24.dp, vertical = 8.dp),
                Arrangement.spacedBy(16.dp),
                Alignment.CenterHorizontally,
            ) {
                Spacer(Modifier.weight(1f))
                if (!isWide) picture()
                Text(title, Modifier.semantics { heading() }, style = typography.headlineSmall.centred())
                Text(text, color = colorScheme.onSurfaceVariant, style = typography.bodyLarge.centred())
                content()
                Spacer(Modifier.weight(1f))
                if (deadlineMs != null) TimeLeft(deadlineMs)
                Column(Modifier.padding(bottom = 8.dp), Arrangement.spacedBy(8.dp)) { buttons() }
            }
        }
    }
}

/** In large text a long German word is wider than a phone. A right-to-left phone may have to show the English. */
internal fun TextStyle.hyphenated() =
    copy(hyphens = Hyphens.Auto, lineBreak = LineBreak.Paragraph, textDirection = TextDirection.Content)

internal fun TextStyle.centred() = hyphenated().copy(textAlign = TextAlign.Center)

/** It is not announced, or a screen reader would say nothing else. */
@Composable
private fun TimeLeft(deadlineMs: Long) {
    fun secondsLeft() = ((deadlineMs - System.currentTimeMillis()) / 1000).coerceAtLeast(0)
    val seconds by produceState(secondsLeft(), deadlineMs) {
        value = secondsLeft()
        while (value > 0) {
            delay(1000)
            value = secondsLeft()
        }
    }
    val time = "%d:%02d".format(seconds / 60, seconds % 60)
    Text(stringResource(R.string.qr_login_time_left, time), style = typography.labelLarge.centred())
}
