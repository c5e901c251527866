package sample.qrlogin

import androidx.compose.foundation.isSystemInDarkTheme
import androidx.compose.foundation.layout.fillMaxSize
import androidx.compose.material3.MaterialTheme
import androidx.compose.material3.Surface
import androidx.compose.material3.darkColorScheme
import androidx.compose.material3.lightColorScheme
import androidx.compose.runtime.Composable
import androidx.compose.ui.Modifier
import androidx.compose.ui.graphics.Color

private val light = lightColorScheme(
    primary = Color(0xFF006B5A),
    primaryContainer = Color(0xFFC8F0E4),
    onPrimaryContainer = Color(0xFF00382E),
    surface = Color(0xFFF8FBF9),
    onSurface = Color(0xFF171D1B),
    surfaceContainer = Color(0xFFE9F0EC),
    onSurfaceVariant = Color(0xFF3F4945),
    outline = Color(0xFF6F7975),
)

private val dark = darkColorScheme(
    primary = Color(0xFF7FD7C0),
    onPrimary = Color(0xFF00382E),
    primaryContainer = Color(0xFF005143),
    onPrimaryContainer = Color(0xFFC8F0E4),
    surface = Color(0xFF0F1513),
    onSurface = Color(0xFFDEE4E0),
    surfaceContainer = Color(0xFF1E2623),
    onSurfaceVariant = Color(0xFFBFC9C4),
    outline = Color(0xFF89938F),
    errorContainer = Color(0xFF5C1A17),
)

@Composable
fun SampleTheme(content: @Composable () -> Unit) = MaterialTheme(if (isSystemInDarkTheme()) dark else light) {
    Surface(Modifier.fillMaxSize(), content = content)
}
